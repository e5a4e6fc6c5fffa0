package riverqueue

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// AsyncPrecedence places the hand-off of tags.Async outside everything, so that the whole
// chain runs in the worker.
const AsyncPrecedence = -6000

// dequeued marks a call as coming from a worker, so that it is run and not queued again.
type dequeued struct{}

// NewAsync returns the contributor for tags.Async and QueueName. It also shows the plan to
// q, which cannot work without it.
func NewAsync(q *Queue) contributor.Contributor { return async{q} }

type async struct{ *Queue }

func (async) Name() string { return "async" }

func (a async) Check(plan *contributor.Plan) error { return a.readPlan(plan) }

func (a async) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	contributor.Marker[tags.DurableNameMarker](h) // stops start-up if it is ambiguous
	if marker, ok := contributor.Marker[policyMarker](h); ok {
		if err := checkPolicy(h.Description, marker.QueuePolicy()); err != nil {
			return contributor.Decision{}, err
		}
	}
	_, tagged := contributor.Marker[tags.AsyncMarker](h)
	_, hasQueue := contributor.Marker[tags.QueueMarker](h)
	if !tagged && !hasQueue {
		return contributor.Skip("no tags.Async"), nil
	}
	t := targetOf(h.Description)
	switch {
	case !h.Kind.In(deferrable):
		return contributor.Decision{}, fmt.Errorf("the caller of a %v waits for its answer, so it cannot be queued: "+
			"make it a command, or remove tags.Async and QueueName", h.Kind)
	case !tagged:
		return contributor.Decision{}, fmt.Errorf("it names the queue %q, but its calls are not queued: add tags.Async, or remove QueueName", t.queue)
	case !isNamed(h.Message):
		_, err := a.names.of(h.Message)
		return contributor.Decision{}, err
	}
	return contributor.Decision{Interceptor: handoff{a.Queue, t}, Precedence: AsyncPrecedence, Nested: true, MayRefuse: true}, checkLabel("queue", t.queue)
}

// handoff is the interceptor of one asynchronous handler.
type handoff struct {
	*Queue
	to *target
}

func (h handoff) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if _, ok := interceptor.Given[dequeued](call); ok {
		return next(ctx, call)
	}
	if call.Orphaned() && !transaction.Active(ctx) {
		return fmt.Errorf("%w: %v was reached through a handler that dropped its context, so a rollback would not take the message back: "+
			"pass on the ctx that Handle received, or call it from transaction.AfterCommit", transaction.ErrCannotJoin, h.to)
	}
	send := func(ctx context.Context, m any) error {
		return h.withQueuedID(ctx, call, m, func(ctx context.Context, id string) error {
			return h.produce(ctx, operation{kind: "send", system: riverSystem}, id, m, func(ctx context.Context, s sealed) error {
				return h.stage(ctx, messageJob{sealed: s}.to(h.to, 0))
			})
		})
	}
	if _, sent := interceptor.Given[interceptor.Sent](call); sent {
		return send(ctx, call.Message())
	}
	return outcome.Try(func() error { return bus.Handoff(ctx, h.bus, call.Message(), send) }) // this is outside recover
}
