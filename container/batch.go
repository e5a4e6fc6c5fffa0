package container

import (
	"fmt"
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/wire"
)

// batch is what one call of Provide, Contribute or Decorate declares: all that
// is known before any constructor runs.
type batch struct {
	handlers     []*declaration
	offers       map[reflect.Type]*declaration
	contributors []contributor.Sourced[contributor.Contributor]
	mistakes     []error

	// withheld are the messages of handlers that were kept from dig because of
	// a mistake.
	withheld []reflect.Type
}

// declaration is a handler before it is constructed.
type declaration struct {
	binding   proxy.Binding
	typ       reflect.Type // the constructor's result, or the decorated interface
	offered   reflect.Type // what consumers ask for; nil for a provided listener
	takes     []reflect.Type
	source    handler.Source
	decorated bool
	method    *proxy.Signature // of a facade
}

func (d *declaration) String() string {
	if d.method != nil {
		return fmt.Sprintf("%v.%s (%v)", d.typ, d.method.Name, d.source)
	}
	return fmt.Sprintf("%v (%v)", d.typ, d.source)
}

func (b *batch) declare(d *declaration) {
	if b.offers == nil {
		b.offers = map[reflect.Type]*declaration{}
	}
	b.handlers = append(b.handlers, d)
	if d.offered != nil && b.offers[d.offered] == nil {
		b.offers[d.offered] = d
	}
}

// register hands the batch to dig. Do so before providing any of its handlers,
// so that it can be consulted if one of them is refused.
func (b *batch) register(h host) {
	h.provide(wire.Provider{Func: func() *batch { return b }, Group: "fxweave.batches"})
	if len(b.mistakes) > 0 || len(b.withheld) > 0 {
		h.provide(earlyRefusal())
	}
}

// batches are all the calls of one application.
type batches []*batch

type batchesIn struct {
	dig.In
	All batches `group:"fxweave.batches"`
}

func gather(in batchesIn) batches { return in.All }

// offering returns the handler that consumers get when they ask for t.
func (all batches) offering(t reflect.Type) *declaration {
	for _, b := range all {
		if d := b.offers[t]; d != nil {
			return d
		}
	}
	return nil
}

func (all batches) handlers() []*declaration {
	var handlers []*declaration
	for _, b := range all {
		handlers = append(handlers, b.handlers...)
	}
	return handlers
}

// problems returns the mistakes that can be found without running a constructor.
func (all batches) problems() []error {
	var problems []error
	for _, b := range all {
		problems = append(problems, b.mistakes...)
	}
	handlers := all.handlers()
	for _, d := range handlers {
		if d.binding.Kind == handler.KindEvent && d.binding.Message.Kind() == reflect.Interface {
			problems = append(problems, fmt.Errorf("%v listens to the interface %v, but the bus goes by an event's concrete type: "+
				"provide a listener for each such type", d, d.binding.Message))
		}
	}
	for _, r := range rivalsIn(handlers) {
		problems = append(problems, r)
	}
	for _, c := range cyclesIn(handlers) {
		problems = append(problems, c)
	}
	return problems
}

// clashInDig reports whether two calls offer the same type.
func (all batches) clashInDig() bool {
	if len(all) < 2 {
		return false
	}
	offered := map[reflect.Type]bool{}
	for _, b := range all {
		for t := range b.offers {
			if offered[t] {
				return true
			}
			offered[t] = true
		}
	}
	return false
}
