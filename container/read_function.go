package container

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// isHandlerValue reports whether arg is a tags.CommandFunc or the like, or a struct that embeds one.
func isHandlerValue(arg any) bool {
	return arg != nil && len(handlerfunc.Find(reflect.TypeOf(arg))) > 0
}

// readHandlerValue makes up a constructor that returns h.
func (c *constructor) readHandlerValue(h any, site handler.Source) error {
	pc, _ := handlerfunc.Entry(h)
	if pc == 0 {
		return fmt.Errorf("the function of %T (given to Provide in %v) is nil: set it", h, site)
	}
	c.provider.Func = makeFunc(nil, []reflect.Type{reflect.TypeOf(h)}, func([]reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(h)}
	})
	c.readFunc(c.provider.Func)
	c.pc, c.provider.Origin, c.source = pc, pc, wire.SourceOf(pc)
	if strings.HasSuffix(c.source.Func, "-fm") { // a method value is a wrapper, which has no line
		c.source = handler.Source{Func: handlerfunc.SymbolAt(pc).String(), File: site.File, Line: site.Line}
	}
	return nil
}

// describeFunction describes a handler that is, or embeds, the function at pc. Unless it has a named
// struct, it goes by its constructor, or else by its function. Queued jobs are stored under that name, so the
// constructor comes first: it may choose among functions. Two closures leave only "tags.EventFunc[order.Placed]" or the like.
func describeFunction(d *declaration, h any, pc uintptr) *handler.Description {
	info := handlerfunc.Info{Takes: d.takes, Unwrapped: !handlerfunc.HasOwnType(h),
		Symbol: cmp.Or(handlerfunc.SymbolAt(d.constructor), handlerfunc.SymbolAt(pc))}
	description := handler.Describe(h, d.binding.Kind, d.binding.Message, d.binding.Result, info)
	description.Tags = nil // info is no tag of the user's
	switch {
	case !info.Unwrapped:
	case info.Name != "":
		description.Name = info.String()
	default:
		description.Name = strings.Replace(tagName(d.binding), "[", "Func[", 1)
	}
	return description
}
