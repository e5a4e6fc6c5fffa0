package container

import (
	"log/slog"
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/internal/wiring/logs"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: a func(context.Context, M) (R, error) is a query that the user forgot to convert, or a
// constructor such as Open(ctx, Config). It can be the second only if the context and M are both
// provided. dig does not say what is, and asking for them would construct them too early.
//
// Relies on: dig checks that all the parameters of a provider are provided before it constructs the
// first, then constructs them in order, and leaves an optional field zero if that meets a missing type.
//
// Pinned by: TestDigChecksAllParametersBeforeConstructingOne, TestDigLeavesAnOptionalFieldZero.

// mayBeHandlerFunc reports whether a plain constructor has the signature of a handler.
func (c *constructor) mayBeHandlerFunc() bool {
	s, ok := shapeOf(c.signature, 0)
	return ok && c.role == plainRole && c.result != nil && !c.annotated && !dig.IsIn(s.message)
}

// warnIfUncallable returns an invoke that logs a warning unless both of c's parameters are provided.
// The invoke asks for an optional attempt, whose provider is, in effect:
//
//	func(_ started, _ blocker, _ context.Context, _ M) attempt
//
// Constructing started notes that dig's check has passed. Constructing blocker always fails.
func (c *constructor) warnIfUncallable(b backend) any {
	type (
		started       struct{}
		blocker       struct{}
		attempt       struct{}
		neverProvided struct{}
	)
	name := uniqueName(c)
	named := func(t reflect.Type) reflect.Type { return paramOf(t, "name", name) }
	callable := named(reflect.TypeFor[*bool]())
	provide := func(f any) { b.provide(wire.Provider{Name: name, Func: f}) }

	provide(func() *bool { return new(bool) })
	provide(makeFunc([]reflect.Type{callable}, []reflect.Type{reflect.TypeFor[started]()}, func(args []reflect.Value) []reflect.Value {
		args[0].Field(1).Elem().SetBool(true)
		return []reflect.Value{reflect.ValueOf(started{})}
	}))
	provide(func(neverProvided) blocker { return blocker{} })
	params := []reflect.Type{named(reflect.TypeFor[started]()), named(reflect.TypeFor[blocker]()), contextType, c.signature.In(1)}
	provide(makeFunc(params, []reflect.Type{reflect.TypeFor[attempt]()}, nil)) // never called

	optionalAttempt := reflect.StructOf([]reflect.StructField{
		{Name: "In", Type: inType, Anonymous: true},
		{Name: "Attempt", Type: reflect.TypeFor[attempt](), Tag: reflect.StructTag(`optional:"true" name:"` + name + `"`)},
	})
	in := []reflect.Type{optionalAttempt, callable, paramOf(reflect.TypeFor[*slog.Logger](), "optional", "true")}
	return makeFunc(in, nil, func(args []reflect.Value) []reflect.Value {
		if s, _ := shapeOf(c.signature, 0); !args[1].Field(1).Elem().Bool() {
			logs.OrDefault(args[2].Field(1).Interface().(*slog.Logger)).Warn(
				"fxweave: a function given to Provide was taken for a constructor, and can never run, since its parameters are not provided",
				"function", c.source.String(), "fix", "if it is a handler, convert it to "+s.fittingTags("Func"))
		}
		return nil
	})
}
