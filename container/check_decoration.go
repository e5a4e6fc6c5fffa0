package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
)

// check returns the first mistake in d. reg has the earlier decorations of the same call.
func (d Decoration) check(reg *registration, site handler.Source) error {
	switch {
	case d.iface == nil:
		return fmt.Errorf("a Decoration given to Decorate in %v is empty: make one with container.Command, container.Query and so on", site)
	case d.iface.typ.Kind() != reflect.Interface:
		return fmt.Errorf("%v is not an interface, so no proxy can take its place: "+
			"provide the handler as an interface, or embed a kind tag and use Provide", d.iface)
	case d.mayBeAbsent && !d.facade:
		return fmt.Errorf("%v is no facade, so it cannot have IfProvided, IfUsed or Optional: remove that call", d.iface)
	case !d.facade && d.iface.typ.NumMethod() != 1:
		return fmt.Errorf("%v has methods besides Handle, which a proxy would lack: "+
			"decorate an interface that has Handle alone and keep markers on the implementation, or generate a facade", d.iface)
	case (d.facade || d.iface.binding.Kind == handler.KindEvent) && reg.byInterface[d.iface.typ] != nil: // findDuplicates reports other kinds
		return fmt.Errorf("%v is decorated twice: remove one", d.iface)
	}
	return nil
}

func (d Decoration) errMisplaced() error {
	return fmt.Errorf("%v is decorated inside a submodule or scope, so consumers outside it would get the handler unwrapped: "+
		"move Decorate to the top level, or if the handler is private to that module, add .Local()", d.iface)
}

func (d Decoration) errUnprovided() error {
	return fmt.Errorf("missing type: %v is decorated, but nothing provides it there: provide it as that interface, with fx.As if its constructor "+
		"returns a concrete type; if its provider is private (fx.Private, or in a dig scope), make it public, or decorate it in that module with .Local() "+
		`and run "fxweave scan" again if you use that`, d.iface)
}

const oneDecorator = "dig allows one for each type and scope: move your own fx.Decorate or fx.Replace into an fx.Module with the type's consumers, " +
	`or apply it in the constructor, or take the type out of Decorate ("fxweave scan" leaves out what you decorate, and has -exclude)`

// errNotWrapped is for a value that arrives without its proxy. dig never runs a decorator again
// once its arguments have failed, and an optional field hides that failure.
// Pinned by TestDigSkipsADecoratorThatHasFailed.
func errNotWrapped(d *declaration) error {
	return fmt.Errorf("%v was not wrapped, because a dependency of it is missing: "+
		"remove the optional tag from the field that asks for it, and dig will name that dependency", d)
}
