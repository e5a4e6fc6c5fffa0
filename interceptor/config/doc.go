// Package config gives each call tree one consistent snapshot of a configuration that may be reloaded, and turns
// handlers off by switches in it.
//
// Give the constructor of a *config.Value[T] to fxweave.Provide, and inject it.
//
//	func NewSettings() *config.Value[Settings] {
//		return config.New(Settings{MaxCents: 1000, Payments: true},
//			config.Switch("payments", func(s Settings) bool { return s.Payments }))
//	}
//
//	func (*ChargeHandler) FeatureSwitch() string { return "payments" }
//
// Store reloads it. Get(ctx) returns it as it was when the call tree began, so a tree never sees two versions. Each
// outermost listener of an event takes its own snapshot; add contributor.OnBus(value) for them to share one.
//
// While its [Switch] is off, a handler fails with [ErrSwitchedOff]. With [SilentSwitch] it is skipped and reports
// success, which start-up refuses for a handler that has a result.
package config
