package container

import (
	"fmt"
	"reflect"
	"slices"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// role is what a constructor returns, as far as Provide is concerned.
type role string

const (
	plainRole       role = ""
	handlerRole     role = "handler"
	contributorRole role = "contributor"
	companionRole   role = "companion"
)

// constructor is one argument of Provide.
type constructor struct {
	provider  wire.Provider // what goes to dig
	pc        uintptr       // of the user's function
	source    handler.Source
	signature reflect.Type // of the user's function, before any annotation
	annotated bool

	// result is nil if the constructor has no result, several, or an fx.Out struct. Its role is then plain.
	result reflect.Type
	role   role
	tags   []proxy.Binding // the kind tags of result; a valid handler has one

	// The rest is not set for a plain constructor.
	params   []parameter
	hiddenBy string       // the annotation that would keep the result from the plan
	handler  *declaration // of a handler that has passed its check
}

// readConstructor finds out what arg is. It fails only if there is no function to read;
// all other mistakes are left to check.
func readConstructor(arg any, site handler.Source) (*constructor, error) {
	c := new(constructor)
	switch arg := arg.(type) {
	case wire.Invalid:
		return c, arg.Err
	case Decoration:
		return c, fmt.Errorf("a Decoration has no effect in Provide (%v): give it to Decorate", site)
	case wire.Annotated:
		return c, c.readAnnotated(arg, site)
	case wire.Provider: // an fx.Annotated
		c.provider = arg
	default:
		c.provider.Func = arg
	}
	f := c.provider.Func
	if isHandlerValue(f) {
		return c, c.readHandlerValue(f, site)
	}
	if value.IsNil(f) || reflect.TypeOf(f).Kind() != reflect.Func {
		return c, fmt.Errorf("%T (given to Provide in %v) is not a constructor: "+
			"pass a function that returns the value; Contribute takes contributors that are already built", f, site)
	}
	c.readFunc(f)
	return c, nil
}

func (c *constructor) readFunc(f any) {
	c.pc, c.signature = reflect.ValueOf(f).Pointer(), reflect.TypeOf(f)
	c.source = wire.SourceOf(c.pc)
	results := resultsOf(c.signature)
	if len(results) != 1 || isOut(results[0]) {
		return
	}
	c.result, c.role = results[0], handlerRole
	if c.tags = tagsOf(c.result); len(c.tags) == 0 {
		c.role = roleOf(c.result)
	}
	if c.role != plainRole {
		c.params = parametersOf(c.signature)
	}
	if c.provider.Name != "" || c.provider.Group != "" {
		c.hiddenBy = "fx.Annotated"
	}
}

// resultsOf leaves out the errors.
func resultsOf(f reflect.Type) (results []reflect.Type) {
	for n := range f.NumOut() {
		if f.Out(n) != errorType {
			results = append(results, f.Out(n))
		}
	}
	return results
}

func isOut(t reflect.Type) bool { return t.Kind() == reflect.Struct && dig.IsOut(t) }

func roleOf(t reflect.Type) role {
	switch {
	case len(tagsOf(t)) > 0 || looksLikeHandler(t):
		return handlerRole
	case t.Implements(reflect.TypeFor[contributor.Contributor]()):
		return contributorRole
	case t.Implements(reflect.TypeFor[contributor.Companion]()):
		return companionRole
	}
	return plainRole
}

// tagsOf returns the distinct kind tags that t embeds, or that its func types stand for.
func tagsOf(t reflect.Type) []proxy.Binding {
	found := proxy.TagsOf(t)
	for _, f := range handlerfunc.Find(t) {
		tag := proxy.TagsOf(f.Tag)[0]
		if !slices.ContainsFunc(found, func(other proxy.Binding) bool { return other.Interface == tag.Interface }) {
			found = append(found, tag)
		}
	}
	return found
}

// declaration describes the handler of a constructor that has passed its check.
func (c *constructor) declaration() *declaration {
	d := &declaration{binding: c.tags[0], typ: c.result, source: c.source, constructor: c.pc}
	if d.binding.Kind != handler.KindEvent {
		d.providedAs = d.binding.Interface
	}
	for _, p := range c.params {
		if p.mayBeHandler() && !slices.Contains(d.takes, p.typ) {
			d.takes = append(d.takes, p.typ)
		}
	}
	return d
}
