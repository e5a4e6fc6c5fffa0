package container

import (
	"log/slog"
	"reflect"
	"slices"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/internal/wiring/logs"
)

// A func(context.Context, M) (R, error) is a query that the user forgot to convert, or a constructor
// such as Open(ctx, Config). It can be the second only if the context and M are both provided.

// mayBeHandlerFunc reports whether a plain constructor has the signature of a handler.
func (c *constructor) mayBeHandlerFunc() bool {
	s, ok := shapeOf(c.signature, 0)
	return ok && c.role == plainRole && c.result != nil && !c.annotated && !dig.IsIn(s.message)
}

// warnIfUncallable returns an invoke that logs a warning unless both of c's parameters are provided.
func (c *constructor) warnIfUncallable(b backend) any {
	in := []reflect.Type{probe(b, contextType, c.signature.In(1)), paramOf(reflect.TypeFor[*slog.Logger](), "optional", "true")}
	return makeFunc(in, nil, func(args []reflect.Value) []reflect.Value {
		if s, _ := shapeOf(c.signature, 0); slices.Contains(probed(args[0]), false) {
			logs.OrDefault(args[1].Field(1).Interface().(*slog.Logger)).Warn(
				"fxweave: a function given to Provide was taken for a constructor, and can never run, since its parameters are not provided",
				"function", c.source.String(), "fix", "if it is a handler, convert it to "+s.fittingTags("Func"))
		}
		return nil
	})
}
