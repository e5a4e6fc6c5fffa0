package container

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// readAnnotated reads an fx.Annotate. The role comes from the user's own constructor, since
// fx.As could hide it. The parameters come from the built function, which has their tags.
func (c *constructor) readAnnotated(a wire.Annotated, site handler.Source) error {
	if isHandlerValue(a.Target) {
		return fmt.Errorf("%T (given to fx.Annotate in %v) is a handler, not a constructor: "+
			"give it to Provide as it is, or annotate a constructor that returns it", a.Target, site)
	}
	c.annotated = true
	if c.readFunc(a.Target); c.role == plainRole {
		c.provider.Func = a.Original
		return nil
	}
	built := reflect.ValueOf(a.Built)
	c.params = parametersOf(built.Type())
	c.provider = wire.Provider{Func: a.Built, Origin: c.pc, Wrapper: true}

	// fx.As and fx.ResultTags move the result into fx.Out structs. That hides nothing if the
	// result is still alone, untagged and of its role, as with fx.As(new(contributor.Contributor)).
	results := resultsOf(built.Type())
	if !isOut(results[0]) {
		return nil
	}
	if len(results) > 1 || results[0].NumField() != 2 {
		c.hiddenBy = "fx.As or fx.ResultTags"
		return nil
	}
	switch field := results[0].Field(1); {
	case field.Type != c.result && (c.role == handlerRole || roleOf(field.Type) != c.role):
		c.hiddenBy = "fx.As"
	case field.Tag.Get("name") != "" || field.Tag.Get("group") != "":
		c.hiddenBy = "fx.ResultTags"
	default:
		c.result = field.Type
		out := slices.Collect(built.Type().Outs())
		out[0] = field.Type
		c.provider.Func = makeFunc(slices.Collect(built.Type().Ins()), out, func(args []reflect.Value) []reflect.Value {
			results := built.Call(args)
			results[0] = results[0].Field(1)
			return results
		})
	}
	return nil
}
