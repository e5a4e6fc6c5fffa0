package contributor

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

const busPrefix = "bus:"

// OnBus returns a contributor that applies c to the bus's dispatches, and not to handlers. Its interceptor
// runs once for each dispatch, round the handler's chain or round all the listeners of an event:
//
//	contributor.OnBus(transaction.NewSQL(db), contributor.For(handler.Events))
//
// c is shown one candidate for each message type that has a handler, with Dispatch
// set. The handlers keep their depth, so an outermost one still gets its whole
// chain. The options narrow or override what c decides. The name is c's, after "bus:".
func OnBus(c Contributor, opts ...Option) Contributor {
	if value.IsNil(c) {
		return nil // reported at start-up
	}
	return &busContributor{inner: c, options: newRule(c.Name(), nil, opts)}
}

type busContributor struct {
	inner   Contributor
	options *rule
}

func (b *busContributor) Name() string { return busPrefix + b.inner.Name() }

func (b *busContributor) Decide(h *Candidate) (Decision, error) {
	if reason := b.options.rejects(h); reason != "" {
		return Skip(reason), nil
	}
	d, err := b.inner.Decide(h)
	d.Precedence, d.Nested = cmp.Or(b.options.precedence, d.Precedence), d.Nested || b.options.nested
	if len(b.options.origins) > 0 {
		d.Origins = b.options.origins
	}
	return d, err
}

func (b *busContributor) Check(plan *Plan) error {
	err := b.options.Check(plan)
	if checker, ok := b.inner.(Checker); ok {
		err = errors.Join(err, checker.Check(plan))
	}
	return err
}

// planDispatches plans the bus for each message that has something to run there:
// an OnBus contributor or, for an event, the Presend steps of its listeners.
func (p *planner) planDispatches(handlers []HandlerPlan) []HandlerPlan {
	anyOnBus := slices.ContainsFunc(p.contributors, func(c named) bool {
		_, onBus := c.Value.(*busContributor)
		return onBus
	})
	var dispatches []HandlerPlan
	index := map[reflect.Type]int{}
	listeners := map[reflect.Type][]*HandlerPlan{}
	for at, h := range handlers {
		isEvent := h.Handler.Kind == handler.KindEvent
		if !anyOnBus && !isEvent || h.Handler.Kind == handler.KindMethod {
			continue
		}
		n, planned := index[h.Handler.Message]
		if !planned {
			n, index[h.Handler.Message] = len(dispatches), len(dispatches)
			dispatches = append(dispatches, p.planHandler(describeDispatch(h.Handler)))
		}
		d := &dispatches[n]
		listeners[h.Handler.Message] = append(listeners[h.Handler.Message], &handlers[at])
		d.Handler.Nests = append(d.Handler.Nests, h.Handler)
		for _, s := range h.Steps {
			if !isEvent || s.Phase != interceptor.PhasePresend {
				continue
			}
			at := slices.IndexFunc(d.Steps, s.same)
			if at < 0 {
				at, d.Steps = len(d.Steps), append(d.Steps, s)
			}
			// An asynchronous listener runs as an outermost call, so its steps apply even when the publisher is nested.
			d.Steps[at].Nested = d.Steps[at].Nested || builtin.RunsAsync(h.Handler)
		}
	}
	for n, d := range dispatches {
		order(d.Steps)
		noteSharedPresends(&dispatches[n], listeners[d.Handler.Message])
	}
	dispatches = slices.DeleteFunc(dispatches, func(d HandlerPlan) bool { return len(d.Steps) == 0 })
	slices.SortStableFunc(dispatches, func(a, b HandlerPlan) int { return cmp.Compare(a.Handler.Name, b.Handler.Name) })
	return dispatches
}

// describeDispatch describes the dispatch of a message. A dispatch to one handler has that handler's markers.
// That of an event has none, since its listeners may differ.
func describeDispatch(h *handler.Description) *handler.Description {
	d := *h
	if h.Kind == handler.KindEvent {
		d = *handler.Describe(nil, h.Kind, h.Message, nil)
		d.Source = h.Source
	}
	d.Name, d.Dispatch, d.Nests, d.NestedIn = fmt.Sprintf("bus(%v)", h.Message), true, nil, nil
	return &d
}
