package container

import (
	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Container is a *dig.Container or a *dig.Scope.
type Container interface {
	Provide(constructor any, opts ...dig.ProvideOption) error
	Decorate(decorator any, opts ...dig.DecorateOption) error
	Invoke(function any, opts ...dig.InvokeOption) error
}

// Provide stands in for dig's Provide, and sorts each constructor by its result:
//
//   - A handler, which embeds a kind tag or is a func type such as tags.CommandFunc,
//     is provided wrapped, as handler.Command[C] and so on. Its concrete type cannot
//     be injected. A listener is reached through the bus only.
//   - A [contributor.Contributor] joins the others. If its type is concrete, it
//     can be injected too.
//   - A [contributor.Companion] is indexed for contributors to find.
//   - Anything else is provided as it is.
//
// A value of such a func type, or a struct that embeds one, needs no constructor.
//
// As in dig, what is provided in a scope is visible in that scope only.
// Contributors and companions count everywhere.
func Provide(c Container, constructors ...any) error {
	b, reg := backendFor(c, wire.Caller()), new(registration)
	var valid []*constructor
	for _, arg := range constructors {
		ctor, err := readConstructor(arg, b.site())
		if err == nil {
			err = ctor.check()
		}
		if err != nil {
			reg.reject(ctor, err)
			continue
		}
		if ctor.role == handlerRole {
			ctor.handler = ctor.declaration()
			reg.declare(ctor.handler)
		}
		valid = append(valid, ctor)
	}
	registerConstructors(b, reg, valid)
	return b.finish(reg)
}

// Contribute adds contributors that need no constructor.
func Contribute(c Container, contributors ...contributor.Contributor) error {
	b, reg := backendFor(c, wire.Caller()), new(registration)
	for _, value := range contributors {
		reg.contributors = append(reg.contributors, contributor.Sourced[contributor.Contributor]{Value: value, Source: b.site()})
	}
	reg.register(b)
	return b.finish(reg)
}

// Decorate wraps handlers that the application provides under interfaces of its
// own. A decorator reaches only its own scope, so c must be the container, or
// the scope that provides the handler.
func Decorate(c Container, decorations ...Decoration) error {
	b, reg := backendFor(c, wire.Caller()), new(registration)
	var valid []Decoration
	for _, d := range decorations {
		if err := d.check(reg, b.site()); err != nil {
			reg.mistakes = append(reg.mistakes, err)
			continue
		}
		reg.declare(d.handlers()...)
		valid = append(valid, d)
	}
	registerDecorations(b, reg, valid)
	return b.finish(reg)
}

// Seal constructs every handler, contributor and companion, makes the plan, and
// puts the chains in place. Until it has succeeded, a call of a handler returns
// an error. Its error lists all the wiring mistakes that it found.
//
// Afterwards the container provides the *[contributor.Plan], the *bus.Bus and a
// *future.Pool, which the application has to stop.
func Seal(c Container) error {
	b := backendFor(c, wire.Caller())
	// The function seal depends on the others. It runs when b.seal asks dig for its result.
	for _, constructor := range []any{newApplication, newBus, newPool, newRegistry, newInventory, seal} {
		b.provide(wire.Provider{Func: constructor})
	}
	return b.seal()
}
