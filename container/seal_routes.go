package container

import (
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/route"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

// routes makes the bus's table: for each message, its handler or all of its listeners, behind the
// chain that the plan has for dispatching that message, if it has one.
func (inv *inventory) routes(plan *contributor.Plan, instances map[*handler.Description]*instance) route.Routes {
	dispatches := map[reflect.Type]contributor.HandlerPlan{}
	for _, d := range plan.Dispatches() {
		dispatches[d.Handler.Message] = d
	}
	handlers := plan.Handlers()
	listeners := map[reflect.Type][]proxy.Listener{}
	for _, h := range handlers {
		if d := h.Handler; d.Kind == handler.KindEvent {
			listeners[d.Message] = append(listeners[d.Message], proxy.Listener{Name: d.Name, Proxy: instances[d].proxy})
		}
	}

	routes := make(route.Routes, len(handlers))
	for _, h := range handlers {
		i, message := instances[h.Handler], h.Handler.Message
		if routes[message] != nil || h.Handler.Kind == handler.KindMethod {
			continue
		}
		dispatch, intercepted := dispatches[message]
		callOf := func(target any) *proxy.Proxy {
			if !intercepted {
				return i.binding.ProxyFor(target)
			}
			p := i.binding.New(target)
			p.Seal(dispatch.Chain())
			return p
		}
		r, sender := new(route.Route), h
		if h.Handler.Kind == handler.KindEvent {
			r.Call, r.Listeners = callOf(proxy.Gather(listeners[message])), map[string]func() *proxy.Proxy{}
			for _, l := range listeners[message] {
				r.Listeners[l.Name] = sync.OnceValue(func() *proxy.Proxy { return callOf(l.Proxy) })
			}
			if intercepted {
				sender = dispatch
			}
		} else if injected := inv.injected[i.declaration]; !value.IsNil(injected) {
			r.Call = callOf(injected)
		} else {
			r.Call = callOf(i.proxy)
		}
		r.Handler, r.Presend = sender.Handler, presendLinks(sender)
		routes[message] = r
	}
	return routes
}

// presendLinks returns the interceptors that run before a message is queued or published. They
// run even if the sender is a nested call, since the message will be outermost where it arrives.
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
