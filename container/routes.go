package container

import (
	"reflect"
	"slices"
	"sync"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/route"
	"github.com/fxweave/fxweave/internal/value"
	"github.com/fxweave/fxweave/internal/wire"
)

func newBus() *bus.Bus { return new(bus.Bus) }

func newPool() (*future.Pool, error) { return future.NewPool(future.DefaultLimit) }

// offer is what a consumer in a handler's own module gets when it asks for it: the
// proxy, unless the user has decorated or replaced that.
type offer struct {
	of    *declaration
	value any
}

// followOffers enrols the offer of each handler, so that the bus reaches the same
// value as injection does.
func followOffers(h host, handlers []*constructor) {
	for part := range slices.Chunk(handlers, maxPeers) {
		in := make([]reflect.Type, len(part))
		for n, c := range part {
			in[n] = c.declaration.offered
		}
		h.provide(wire.Provider{Func: makeFunc(in, []reflect.Type{membersOutType}, func(args []reflect.Value) []reflect.Value {
			offers := make([]offer, len(part))
			for n, c := range part {
				offers[n] = offer{c.declaration, args[n].Interface()}
			}
			return []reflect.Value{reflect.ValueOf(enrolled(member{offers: offers}))}
		})})
	}
}

func (inv *inventory) routes(plan *contributor.Plan, instances map[*handler.Description]*instance) route.Routes {
	dispatches := map[reflect.Type]contributor.HandlerPlan{}
	for _, d := range plan.Dispatches() {
		dispatches[d.Handler.Message] = d
	}
	handlers := plan.Handlers()
	listeners := map[reflect.Type][]proxy.Listener{}
	for _, h := range handlers {
		if d := h.Handler; d.Kind == handler.KindEvent {
			listeners[d.Message] = append(listeners[d.Message], proxy.Listener{Name: d.Name, Handler: instances[d].proxy.Handler()})
		}
	}

	routes := make(route.Routes, len(handlers))
	for _, h := range handlers {
		i, message := instances[h.Handler], h.Handler.Message
		if routes[message] != nil || h.Handler.Kind == handler.KindMethod {
			continue
		}
		dispatch, intercepted := dispatches[message]
		dispatched := func(target any) any {
			if !intercepted {
				return target
			}
			p := i.binding.New(target)
			p.Seal(dispatch.Chain())
			return p.Handler()
		}
		r, sender := new(route.Route), h
		var target any
		if h.Handler.Kind == handler.KindEvent {
			target, r.Listeners = dispatched(i.binding.Gather(listeners[message])), map[string]func() *proxy.Proxy{}
			for _, l := range listeners[message] {
				r.Listeners[l.Name] = sync.OnceValue(func() *proxy.Proxy { return i.binding.Untyped(dispatched(l.Handler)) })
			}
			if intercepted {
				sender = dispatch
			}
		} else if offered := inv.offers[i.declaration]; !value.IsNil(offered) {
			target = dispatched(offered)
		} else {
			target = dispatched(i.proxy.Handler())
		}
		r.Call = i.binding.Untyped(target)
		r.Handler, r.Presend = sender.Handler, presendLinks(sender)
		routes[message] = r
	}
	return routes
}

// presendLinks all run in a sender, however deep it is: the message itself will be
// outermost where it arrives.
func presendLinks(h contributor.HandlerPlan) []interceptor.Link {
	var links []interceptor.Link
	for _, s := range h.Steps {
		if s.Phase == interceptor.PhasePresend {
			s.Nested = true
			links = append(links, s.Link)
		}
	}
	return links
}
