// Package container wires handlers and contributors into dig. With Fx, use
// package fxweave, which offers the same calls as options.
//
//	c := dig.New()
//	err := errors.Join(
//		container.Provide(c, openDB, transaction.NewSQL, NewPlaceOrderHandler),
//		container.Seal(c),
//	)
//
// Call [Provide], [Contribute] and [Decorate] in any order, on the container or
// its scopes, and then [Seal] once.
package container

import (
	"errors"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/wire"
)

// Container is a *dig.Container or a *dig.Scope.
type Container interface {
	Provide(constructor any, opts ...dig.ProvideOption) error
	Decorate(decorator any, opts ...dig.DecorateOption) error
	Invoke(function any, opts ...dig.InvokeOption) error
}

// Provide stands in for dig's Provide, and sorts each constructor by its result:
//
//   - A handler, which embeds a kind tag, is offered wrapped, as
//     handler.Command[C] and so on. Its concrete type cannot be injected. A
//     listener is reached through the bus only.
//   - A [contributor.Contributor] joins the others. If its type is concrete, it
//     can be injected too.
//   - A [contributor.Companion] is indexed for contributors to find.
//   - Anything else is provided as it is.
//
// As in dig, what is offered in a scope is visible in that scope only.
// Contributors and companions count everywhere.
func Provide(c Container, constructors ...any) error {
	h := hostFor(c, wire.Caller())
	return h.finish(provide(h, constructors))
}

// Contribute adds contributors that need no constructor.
func Contribute(c Container, contributors ...contributor.Contributor) error {
	h := hostFor(c, wire.Caller())
	b := new(batch)
	for _, value := range contributors {
		b.contributors = append(b.contributors, contributor.Sourced[contributor.Contributor]{Value: value, Source: h.site()})
	}
	b.register(h)
	return h.finish(b)
}

// Decorate wraps handlers that the application provides under interfaces of its
// own. A decorator reaches only its own scope, so c must be the container, or
// the scope that provides the handler.
func Decorate(c Container, decorations ...Decoration) error {
	h := hostFor(c, wire.Caller())
	return h.finish(decorate(h, decorations))
}

// Seal constructs every handler, contributor and companion, makes the plan, and
// puts the chains in place. Until it has succeeded, a call of a handler returns
// an error. Its error lists all the wiring mistakes that it found.
//
// Afterwards the container provides the *[contributor.Plan], the *bus.Bus and a
// *future.Pool, which the application has to stop.
func Seal(c Container) error {
	h := hostFor(c, wire.Caller())
	for _, constructor := range []any{newPresence, newBus, newPool, gather, takeInventory, seal} {
		h.provide(wire.Provider{Func: constructor})
	}
	return h.seal()
}

var errSealed = errors.New("fxweave: the container is already sealed: call container.Seal once, after everything else")
