// Package fxweave wraps the handlers of an Fx application in interceptors, such
// as transactions, caching and logging, and refuses to start if the wiring is
// wrong.
//
//	fx.New(
//		fxweave.Module,
//		fxweave.Provide(openDB, transaction.NewSQL, cache.New, timing.New),
//		fxweave.Provide(NewPlaceOrderHandler, NewReserveStockHandler),
//		fx.Invoke(func(place handler.Command[PlaceOrder]) { ... }),
//	)
//
// The wiring itself is in package container, which also serves bare dig. This
// package turns it into Fx options.
package fxweave

import (
	"fmt"
	"reflect"

	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/internal/lifecycle"
	"github.com/fxweave/fxweave/internal/wire"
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

// Provide stands in for fx.Provide. It offers each handler wrapped, as
// handler.Command[C] and so on, enrols contributors and companions, and provides
// anything else as it is. See [container.Provide].
//
// It takes fx.Private, and fx.Annotated round a plain constructor. It refuses
// fx.Annotate, which hides what the constructor returns.
func Provide(constructors ...any) fx.Option {
	script := wire.Script{Site: wire.Caller()}
	args := make([]any, 0, len(constructors))
	for _, c := range constructors {
		if reflect.TypeOf(c) == reflect.TypeOf(fx.Private) {
			script.Private = true
		} else {
			args = append(args, translate(c))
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

// translate restates Fx's own argument types for package container.
func translate(arg any) any {
	if reflect.ValueOf(arg).Kind() == reflect.Func {
		return arg
	}
	if annotated, ok := arg.(fx.Annotated); ok {
		return wire.Provider{Func: annotated.Target, Name: annotated.Name, Group: annotated.Group}
	}
	if option, ok := arg.(fx.Option); ok {
		return wire.Opaque{What: option.String(), Fix: "pass an fx.Option to fx.New or fx.Module"}
	}
	if reflect.TypeOf(arg) == reflect.TypeOf(fx.Annotate(nil)) {
		return wire.Opaque{What: fmt.Sprint(arg), Fix: "fx.Annotate hides what a constructor returns; " +
			"give a handler's constructor an fx.In struct or an fx.Lifecycle parameter, and give other constructors to fx.Provide"}
	}
	return arg
}

// recorder is the container that package container writes a script to.
type recorder struct {
	container.Container // never called
	script              *wire.Script
}

func (r recorder) Script() *wire.Script { return r.script }

func record(script wire.Script, call func(container.Container) error) fx.Option {
	if err := call(recorder{script: &script}); err != nil {
		return fx.Error(err)
	}
	options := []fx.Option{provide(script.Providers), fx.Decorate(script.Decorators...), fx.Invoke(script.Invokes...)}
	if len(script.Holders) > 0 {
		options = append(options, fx.Module("fxweave.nested", provide(script.Holders), fx.Decorate(script.Views...)))
	}
	if script.Diagnose != nil {
		options = append(options, diagnosis(script.Diagnose))
	}
	return fx.Options(options...)
}

// provide keeps the providers in order, in as few options as their privacy allows.
func provide(providers []wire.Provider) fx.Option {
	var options []fx.Option
	var run []any
	for n, p := range providers {
		if p.Name == "" && p.Group == "" {
			run = append(run, p.Func)
		} else {
			run = append(run, fx.Annotated{Name: p.Name, Group: p.Group, Target: p.Func})
		}
		if n+1 < len(providers) && providers[n+1].Private == p.Private {
			continue
		}
		if p.Private {
			run = append(run, fx.Private)
		}
		options, run = append(options, fx.Provide(run...)), nil
	}
	return fx.Options(options...)
}

// diagnosis runs diagnose, a func(In) error, even when Fx has refused a provider.
// Fx then runs no invoke, but it still builds each module's logger and reports
// that error too. The logger is that of Module alone, whose own providers are of no
// interest in a log; Fx logs a failure to start with the application's.
func diagnosis(diagnose any) fx.Option {
	f := reflect.ValueOf(diagnose)
	in, out := []reflect.Type{f.Type().In(0)}, []reflect.Type{reflect.TypeFor[fxevent.Logger](), f.Type().Out(0)}
	newLogger := reflect.MakeFunc(reflect.FuncOf(in, out, false), func(args []reflect.Value) []reflect.Value {
		return append([]reflect.Value{reflect.ValueOf(fxevent.NopLogger)}, f.Call(args)...)
	})
	return fx.WithLogger(newLogger.Interface())
}
