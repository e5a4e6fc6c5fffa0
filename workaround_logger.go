package fxweave

import (
	"reflect"

	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"
)

// Need: to name both constructors when two Provide calls have a handler for one message.
// Fx stops at the second provider, with an error that names neither, and runs no invoke.
//
// Relies on: Fx still constructs each module's logger then, and adds that error to its own.
//
// Pinned by: TestFxBuildsLoggersAfterRejectingAProvider.

// runDespiteErrors runs check, a func(In) error, as the constructor of a logger that logs nothing.
// It silences only the events of Module. Fx logs a failure to start with the application's logger.
func runDespiteErrors(check any) fx.Option {
	f := reflect.ValueOf(check)
	in, out := []reflect.Type{f.Type().In(0)}, []reflect.Type{reflect.TypeFor[fxevent.Logger](), f.Type().Out(0)}
	newLogger := reflect.MakeFunc(reflect.FuncOf(in, out, false), func(args []reflect.Value) []reflect.Value {
		return append([]reflect.Value{reflect.ValueOf(fxevent.NopLogger)}, f.Call(args)...)
	})
	return fx.WithLogger(newLogger.Interface())
}
