package fxweave

import (
	"reflect"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Module constructs every handler, contributor and companion while fx.New runs,
// makes the plan, and puts the chains in place. It provides the
// *[contributor.Plan], the *bus.Bus and a *[future.Pool]. Add it once, and first.
var Module fx.Option = fx.Module("fxweave", fx.Provide(lifecycle.New), record(wire.Script{}, container.Seal), fx.Invoke(awaitFutures))

// awaitFutures is invoked after sealing, so its hook runs before those that close
// what the handlers depend on.
func awaitFutures(lc fx.Lifecycle, order *lifecycle.Order, pool *future.Pool) {
	lc.Append(fx.StartStopHook(order.Add(lifecycle.Futures, nil, pool.Stop)))
}

// Provide stands in for fx.Provide. It provides each handler wrapped, as
// handler.Command[C] and so on, adds contributors and companions to the plan, and
// provides anything else as it is. See [container.Provide].
//
// It takes fx.Private, fx.Annotate and fx.Annotated. It refuses only an annotation
// that would hide a handler, contributor or companion: fx.As, a name or a group
// on its result.
func Provide(constructors ...any) fx.Option {
	script := wire.Script{Site: wire.Caller()}
	args := make([]any, 0, len(constructors))
	for _, c := range constructors {
		if reflect.TypeOf(c) == reflect.TypeOf(fx.Private) {
			script.Private = true
		} else {
			args = append(args, translate(c, script.Site))
		}
	}
	return record(script, func(c container.Container) error { return container.Provide(c, args...) })
}

// Contribute adds contributors that need no constructor. They apply to the whole
// application, whichever module they are in.
func Contribute(contributors ...contributor.Contributor) fx.Option {
	return record(wire.Script{Site: wire.Caller()}, func(c container.Container) error {
		return container.Contribute(c, contributors...)
	})
}

// Decorate wraps handlers that the application provides under interfaces of its
// own. Put it at the top level: Fx confines a decorator to its module.
func Decorate(decorations ...container.Decoration) fx.Option {
	return record(wire.Script{Site: wire.Caller()}, func(c container.Container) error {
		return container.Decorate(c, decorations...)
	})
}
