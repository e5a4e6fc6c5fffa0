package container

import (
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/route"
	"github.com/fxweave/fxweave/internal/value"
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
		withDispatchChain := func(target any) any {
			if !intercepted {
				return target
			}
			p := i.binding.New(target)
			p.Seal(dispatch.Chain())
			return p.Handler()
		}
		r, sender := new(route.Route), h
		if h.Handler.Kind == handler.KindEvent {
			r.Typed, r.Listeners = withDispatchChain(i.binding.Gather(listeners[message])), map[string]func() any{}
			for _, l := range listeners[message] {
				r.Listeners[l.Name] = sync.OnceValue(func() any { return i.binding.Untyped(withDispatchChain(l.Handler)) })
			}
			if intercepted {
				sender = dispatch
			}
		} else if injected := inv.injected[i.declaration]; !value.IsNil(injected) {
			r.Typed = withDispatchChain(injected)
		} else {
			r.Typed = withDispatchChain(i.proxy.Handler())
		}
		r.Call = i.binding.Untyped(r.Typed)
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
