// Package logging logs the beginning and the end of each call tree. Provide [New], or standard.Module:
//
//	fxweave.Provide(logging.New)
//
// Each outermost call logs "handler started" at Debug, and "handler finished" with its duration and outcome.
//
// The level depends on the outcome:
//
//   - ok: Info, or what [Level] sets.
//   - invalid, denied, refused, cancelled: Warn.
//   - error, panic (with the stack): Error.
//
// Nested calls and single attempts are not logged, so a failure is logged once.
//
// The message and the result are logged only with tags.LogPayload, or for all handlers with logging.Payloads(). A
// payload that is a slog.LogValuer, on either receiver, decides what is shown. As everywhere in slog, a LogValuer in
// one of its fields is not consulted.
//
// Records go to the container's *slog.Logger if it has one, and otherwise to slog.Default.
package logging
