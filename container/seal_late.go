package container

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/logs"
	"github.com/fxweave/fxweave/internal/wiring/marker"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/tags"
)

// lateFacade is one application's state of a facade that has IfProvided or IfUsed. Its
// implementation may be constructed before the plan is made, after that, or never.
type lateFacade struct {
	*Decoration

	constructed bool
	woven       []proxy.Method // nil until it is constructed, and for a nil implementation

	// If the plan has come first:
	inventory *inventory
	planned   []*plannedMethod
}

// plannedMethod is a method that is in the plan without its implementation.
type plannedMethod struct {
	*instance
	standIn  proxy.Method // what the bus calls
	chain    *interceptor.Chain
	surprise func(implementation any) string // see marker.Set.Await
}

// construct is the decorator. It returns what consumers get.
func (f *lateFacade) construct(target any) (any, error) {
	if f.constructed = true; value.IsNil(target) {
		return target, nil // consumers may test for it
	}
	woven, methods := f.weave(target)
	f.woven = methods
	for n, m := range methods {
		description := describeMethod(f.methods[n], target)
		if f.planned == nil || f.planned[n].chain == nil {
			allowEarlyCalls(m, description)
		} else if err := f.planned[n].complete(m, description); err != nil {
			return nil, err
		}
	}
	if f.planned != nil {
		f.inventory.linkHandlers()
	}
	return woven, nil
}

// warnOfMissingDependency is for a facade that has Optional. dig does not tell a decorator whether the consumer
// can do without the value, and keeps the decorator's result for all later ones.
func (f *lateFacade) warnOfMissingDependency() {
	var logger *slog.Logger
	if f.inventory != nil {
		logger = f.inventory.input.Logger
	}
	logs.OrDefault(logger).Warn("fxweave: an interface is nil for all its consumers, even those that require it, since one takes it as optional "+
		"and a dependency of its constructor is missing", "interface", f.iface.typ.String(),
		"fix", "provide that dependency, which Fx or dig names if you remove the optional tag and run fxweave scan again; or do not provide the interface")
}

// enter adds the methods to the inventory, with or without their implementation.
func (f *lateFacade) enter(inv *inventory, provided bool) {
	for n, m := range f.woven {
		inv.add(&instance{declaration: f.methods[n], proxy: m.Proxy, description: describeMethod(f.methods[n], m.Target)})
	}
	if f.woven != nil {
		return
	}
	if provided && f.lazy && !f.constructed {
		f.await(inv)
		return
	}
	logs.OrDefault(inv.input.Logger).Debug("fxweave: an interface is not woven, since it is nil or has no public provider", "interface", f.iface.typ.String())
	for _, d := range f.methods { // so that a companion of theirs is no mistake
		inv.rejected = append(inv.rejected, d.binding.Message)
	}
}

// await enters the methods ahead of their implementation.
func (f *lateFacade) await(inv *inventory) {
	f.inventory = inv
	_, standIns := f.weave(nil)
	for n, standIn := range standIns {
		d := f.methods[n]
		standIn.Proxy.Refuse(fmt.Errorf("fxweave: %v was sent on the bus, but nothing has constructed its implementation, or that is nil: %s", d, eagerFix))
		m := &plannedMethod{standIn: standIn, instance: &instance{declaration: d, proxy: standIn.Proxy, description: describeMethod(d, nil)}}
		markers, _ := handler.Marker[*marker.Set](m.description)
		stop := markers.Await()
		m.keepChain = func(chain interceptor.Chain) { m.chain, m.surprise = &chain, stop() }
		f.planned = append(f.planned, m)
		inv.add(m.instance)
	}
}

const eagerFix = `run "fxweave scan" again, if need be with -eager for this interface, or use IfProvided in place of IfUsed`

// complete gives the method, now that it has an implementation, the chain that was planned for it.
func (m *plannedMethod) complete(woven proxy.Method, actual *handler.Description) error {
	surprise := m.surprise(woven.Target)
	markers, _ := handler.Marker[*marker.Set](handler.Describe(woven.Target, actual.Kind, actual.Message, actual.Result))
	if demands := markers.Demands(func(method string) marker.Demander { return builtin.StandsFor(actual, method) }); len(demands) > 0 {
		surprise = "has " + demands[0].What
	}
	if surprise != "" {
		return fmt.Errorf("fxweave: %v was planned before its implementation was constructed, and %T %s: %s", m.declaration, woven.Target, surprise, eagerFix)
	}
	if err := builtin.Untransacted(actual, func() interceptor.Chain { return *m.chain }); err != nil {
		return err
	}
	m.description.Instance = woven.Target
	woven.Proxy.Seal(*m.chain)
	m.standIn.Bind(woven.Proxy)
	return nil
}

// allowEarlyCalls lets calls through until the method gets its chain, as they went before it was woven.
// A method that asks for authorization goes on refusing them.
func allowEarlyCalls(m proxy.Method, description *handler.Description) {
	if builtin.Marked[tags.RequirementsMarker](description) {
		return
	}
	var warned atomic.Bool
	warn := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		if !warned.Swap(true) {
			slog.WarnContext(ctx, "fxweave: a method was called before the plan was made, and runs with no interceptors", "method", description.Name,
				"fix", "with Fx, list fxweave.Module first; with dig, call container.Seal first; if a contributor or a handler depends on the caller, call from a start hook")
		}
		return next(ctx, call)
	})
	m.Proxy.Seal(interceptor.Chain{Handler: description, Links: []interceptor.Link{{Name: "early", Interceptor: warn, Nested: true}}})
}
