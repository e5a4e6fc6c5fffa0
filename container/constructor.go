package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/value"
	"github.com/fxweave/fxweave/internal/wire"
)

// role is what Provide makes of a constructor.
type role string

const (
	plainRole       role = ""
	handlerRole     role = "handler"
	contributorRole role = "contributor"
	companionRole   role = "companion"
)

// constructor is one argument of Provide.
type constructor struct {
	wire.Provider
	source  handler.Source
	role    role
	result  reflect.Type
	binding proxy.Binding // of a handler

	dependencies []dependency
	declaration  *declaration // of a handler
}

// readConstructor sorts arg by its result. After an error, binding is still set
// if the handler's tag could be read.
func readConstructor(arg any, site handler.Source) (*constructor, error) {
	c := &constructor{}
	switch arg := arg.(type) {
	case wire.Opaque:
		return c, fmt.Errorf("%s (given to Provide in %v) is not supported: %s", arg.What, site, arg.Fix)
	case Decoration:
		return c, fmt.Errorf("a Decoration has no effect in Provide (%v): give it to Decorate", site)
	case wire.Provider:
		c.Provider = arg
	default:
		c.Func = arg
	}
	if value.IsNil(c.Func) || reflect.TypeOf(c.Func).Kind() != reflect.Func {
		return c, fmt.Errorf("%T (given to Provide in %v) is not a constructor: "+
			"pass a function that returns the value; Contribute takes contributors that are already built", c.Func, site)
	}
	c.source = wire.SourceOf(c.pc())

	results := slices.DeleteFunc(slices.Collect(reflect.TypeOf(c.Func).Outs()), func(t reflect.Type) bool { return t == errorType })
	if len(results) != 1 || results[0].Kind() == reflect.Struct && dig.IsOut(results[0]) || results[0].Kind() == reflect.Slice && roleOf(results[0]) == plainRole {
		return c, c.checkBundle(results)
	}
	if results[0] == reflect.TypeFor[Decoration]() {
		return c, fmt.Errorf("%v returns a Decoration, which has no effect in Provide: call it, and give the result to Decorate", c.source)
	}
	c.result, c.role = results[0], handlerRole
	found := proxy.TagsOf(c.result)
	if len(found) == 0 {
		c.role = roleOf(c.result)
	}
	if c.role == handlerRole {
		if err := c.readTag(found); err != nil {
			return c, err
		}
	}
	if c.role != plainRole && (c.Name != "" || c.Group != "") {
		return c, fmt.Errorf("%v (%v) is a %s, which cannot be given a name or a group: remove fx.Annotated",
			c.result, c.source, c.role)
	}
	if c.role == plainRole {
		if r := roleOf(reflect.PointerTo(c.result)); r != plainRole && c.result.Kind() != reflect.Pointer {
			return c, fmt.Errorf("%v (%v) would be a %s, but its methods have pointer receivers: return a pointer", c.result, c.source, r)
		}
		return c, nil
	}
	if slices.Contains(slices.Collect(reflect.TypeOf(c.Func).Ins()), reflect.TypeFor[*contributor.Plan]()) {
		return c, fmt.Errorf("%v (%v) takes the plan, which is made only after every %s has been constructed: "+
			"hand it over in an invoke", c.result, c.source, c.role)
	}
	c.dependencies = dependenciesOf(c.Func)
	return c, nil
}

func roleOf(t reflect.Type) role {
	switch {
	case len(proxy.TagsOf(t)) > 0 || looksLikeHandler(t):
		return handlerRole
	case t.Implements(reflect.TypeFor[contributor.Contributor]()):
		return contributorRole
	case t.Implements(reflect.TypeFor[contributor.Companion]()):
		return companionRole
	}
	return plainRole
}

// checkBundle refuses a handler, contributor or companion that comes among
// other results, where it would be provided as a plain value.
func (c *constructor) checkBundle(results []reflect.Type) error {
	for _, t := range results {
		if dig.IsOut(t) && t.Kind() == reflect.Struct {
			var fields []reflect.Type
			for f := range t.Fields() {
				if f.Type != outType {
					fields = append(fields, f.Type)
				}
			}
			if err := c.checkBundle(fields); err != nil {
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

func (c *constructor) readTag(found []proxy.Binding) error {
	switch {
	case len(found) == 0 && c.result.Kind() == reflect.Interface:
		return fmt.Errorf("%v (%v) has a handler's Handle method, but an interface has no kind tag: "+
			"return the concrete type, or provide it without fxweave and wrap it with Decorate", c.result, c.source)
	case len(found) == 0:
		return fmt.Errorf("%v (%v) has a handler's Handle method but no kind tag: "+
			"embed %s, or if it is not a handler, provide it without fxweave", c.result, c.source, tagsThatFit(c.result))
	case len(found) > 1:
		names := make([]string, len(found))
		for n, b := range found {
			names[n] = tagName(b)
		}
		return fmt.Errorf("%v (%v) has more than one kind tag, %s: keep the one that fits its Handle method",
			c.result, c.source, strings.Join(names, " and "))
	}
	c.binding = found[0]
	if c.binding.Fits(c.result) {
		return nil
	}
	fix := fmt.Sprintf("give it the method Handle%s", strings.TrimPrefix(c.binding.Interface.Method(0).Type.String(), "func"))
	if reflect.PointerTo(c.result).Implements(c.binding.Interface) {
		fix = "Handle has a pointer receiver, so return a pointer"
	} else if looksLikeHandler(c.result) {
		fix += ", or change the tag to " + tagsThatFit(c.result)
	}
	return fmt.Errorf("%v (%v) embeds %s, which disagrees with its Handle method: %s", c.result, c.source, tagName(c.binding), fix)
}

// tagName turns "handler.Command[example.com/order.Place]" into "tags.Command[order.Place]".
func tagName(b proxy.Binding) string {
	name, _, _ := strings.Cut(b.Interface.Name(), "[")
	if b.Result == nil {
		return fmt.Sprintf("tags.%s[%v]", name, b.Message)
	}
	return fmt.Sprintf("tags.%s[%v, %v]", name, b.Message, b.Result)
}
