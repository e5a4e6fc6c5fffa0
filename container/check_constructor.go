package container

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
)

// check returns the first mistake that shows in this constructor alone.
func (c *constructor) check() error {
	if c.role == plainRole {
		return c.checkPlain()
	}
	if c.role == handlerRole {
		if err := c.checkTag(); err != nil {
			return err
		}
	}
	if c.hiddenBy != "" {
		return c.errHidden()
	}
	for _, p := range c.params {
		if p.typ == reflect.TypeFor[*contributor.Plan]() && !p.optional {
			return fmt.Errorf("%v (%v) takes the plan, which is made only after every %s has been constructed: "+
				"hand it over in an invoke", c.result, c.source, c.role)
		}
	}
	return nil
}

// checkPlain refuses a constructor that would pass for plain, although more was surely meant.
func (c *constructor) checkPlain() error {
	if s, ok := shapeOf(c.signature, 0); ok && s.result == nil { // dig takes no function that returns only an error
		return fmt.Errorf("%v is a handler's function, not a constructor: convert it to %s", c.source, s.fittingTags("Func"))
	}
	if c.result == nil || c.result.Kind() == reflect.Slice {
		return c.checkNoneAmong(resultsOf(c.signature))
	}
	if c.result == reflect.TypeFor[Decoration]() {
		return fmt.Errorf("%v returns a Decoration, which has no effect in Provide: call it, and give the result to Decorate", c.source)
	}
	if c.result.Kind() != reflect.Pointer {
		if r := roleOf(reflect.PointerTo(c.result)); r != plainRole {
			return fmt.Errorf("%v (%v) would be a %s, but its methods have pointer receivers: return a pointer", c.result, c.source, r)
		}
	}
	return nil
}

// checkNoneAmong refuses a handler, contributor or companion that comes among
// other results, where it would be provided as a plain value.
func (c *constructor) checkNoneAmong(results []reflect.Type) error {
	for _, t := range results {
		if isOut(t) {
			var fields []reflect.Type
			for f := range t.Fields() {
				if f.Type != outType {
					fields = append(fields, f.Type)
				}
			}
			if err := c.checkNoneAmong(fields); err != nil {
				return err
			}
			continue
		}
		if t.Kind() == reflect.Slice && roleOf(t) == plainRole {
			t = t.Elem()
		}
		if r := roleOf(t); r != plainRole {
			return fmt.Errorf("%v (%v) is a %s, but comes in an fx.Out struct, in a slice or with other results: "+
				"give it a constructor that returns it alone, or with an error", t, c.source, r)
		}
	}
	return nil
}

// checkTag requires one kind tag, which agrees with the Handle method.
func (c *constructor) checkTag() error {
	if len(c.tags) == 1 && c.tags[0].Fits(c.result) {
		return nil
	}
	handle, hasHandle := handleShape(c.result)
	switch {
	case len(c.tags) == 0 && c.result.Kind() == reflect.Interface:
		return fmt.Errorf("%v (%v) has a handler's Handle method, but an interface has no kind tag: "+
			"return the concrete type, or provide it without fxweave and wrap it with Decorate", c.result, c.source)
	case len(c.tags) == 0:
		return fmt.Errorf("%v (%v) has a handler's Handle method but no kind tag: "+
			"embed %s, or if it is not a handler, provide it without fxweave", c.result, c.source, handle.fittingTags(""))
	case len(c.tags) > 1:
		names := make([]string, len(c.tags))
		for n, tag := range c.tags {
			names[n] = tagName(tag)
		}
		return fmt.Errorf("%v (%v) has more than one kind tag, %s: keep the one that fits its Handle method",
			c.result, c.source, strings.Join(names, " and "))
	}
	tag := c.tags[0]
	fix := fmt.Sprintf("give it the method Handle%s", strings.TrimPrefix(tag.Interface.Method(0).Type.String(), "func"))
	if reflect.PointerTo(c.result).Implements(tag.Interface) {
		fix = "Handle has a pointer receiver, so return a pointer"
	} else if hasHandle {
		fix += ", or change the tag to " + handle.fittingTags("")
	}
	return fmt.Errorf("%v (%v) embeds %s, which disagrees with its Handle method: %s", c.result, c.source, tagName(tag), fix)
}

func (c *constructor) errHidden() error {
	if !c.annotated {
		return fmt.Errorf("%v (%v) is a %s, which cannot be given a name or a group: remove fx.Annotated", c.result, c.source, c.role)
	}
	fix := "to have it under another type or a name as well, provide a function that takes it and returns that"
	switch c.role {
	case companionRole:
		fix = "contributors find it by its type"
	case handlerRole:
		fix = fmt.Sprintf("consumers ask for %v or use the bus, and Decorate wraps a handler under an interface of your own", c.tags[0].Interface)
		if c.tags[0].Kind == handler.KindEvent {
			fix = "the bus finds every listener of an event"
		}
	}
	return fmt.Errorf("%v (%v) is a %s, which %s would hide from fxweave: remove that from fx.Annotate; %s", c.result, c.source, c.role, c.hiddenBy, fix)
}
