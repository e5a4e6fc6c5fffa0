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
		c.source = handler.Source{Func: handlerfunc.Name(pc), File: site.File, Line: site.Line}
	}
	return nil
}

// functionName names a handler whose type does not: by its function at pc, or else by its
// constructor. If both are closures it is "tags.EventFunc[order.Placed]" or the like. Queued
// jobs are stored under this name, so it must not change with the code around the function.
func functionName(d *declaration, pc uintptr) string {
	return cmp.Or(handlerfunc.Name(pc), handlerfunc.Name(d.constructor), strings.Replace(tagName(d.binding), "[", "Func[", 1))
}
