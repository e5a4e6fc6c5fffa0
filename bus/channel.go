package bus

import (
	"context"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

const deferrable = handler.KindCommand | handler.KindEvent

// presendHeader tells the worker that the sender could not run the Presend interceptors.
const presendHeader, pending = "presend", "pending"

func presendPending(ctx context.Context) bool {
	value, _ := message.Header(ctx, presendHeader)
	return value == pending
}

// Handoff is for adapters. It is the sender's half of an asynchronous channel. It runs the Presend interceptors of a
// command or an event and then, unless they refuse or drop it, calls send with the context and the message as they
// left them. The other half is [Deliver], and the channel must carry the context's headers to it.
//
// Presend interceptors are chosen by handler. For a message that has none in this
// process they are left to Deliver.
func Handoff(ctx context.Context, b *Bus, m any, send func(ctx context.Context, m any) error) error {
	if b.unheard(m) {
		return send(message.WithHeader(ctx, presendHeader, pending), m)
	}
	if presendPending(ctx) { // said of the message that is being handled, not of this one
		ctx = message.WithHeader(ctx, presendHeader, "")
	}
	r, err := b.route(m, deferrable)
	if err != nil {
		return err
	}
	if len(r.Presend) == 0 {
		return send(ctx, m)
	}
	return interceptor.WrapCommand(sender{r.Handler, send}, interceptor.Chain{Handler: r.Handler, Links: r.Presend}).Handle(ctx, m)
}

type sender struct {
	to   *handler.Description
	send func(context.Context, any) error
}

func (s sender) Handle(ctx context.Context, m any) error {
	if reflect.TypeOf(m) != s.to.Message {
		return fmt.Errorf("bus: a Presend interceptor: %w: it set a message of type %T, not %v", interceptor.ErrWrongType, m, s.to.Message)
	}
	return s.send(ctx, m)
}

// Deliver is for adapters. It calls the handler of a command, or the listeners of an event, that went through
// [Handoff]. The call starts a new tree, and its Presend interceptors do not run again. A message with no handler is
// an error, even an event: a worker must not take it for done.
func Deliver(ctx context.Context, b *Bus, m any) error {
	return b.send(arrived(ctx), m, deferrable)
}

// DeliverTo is for adapters. It is [Deliver] for one listener of an event, by its name in the plan. With it a channel
// can retry each listener on its own.
func DeliverTo(ctx context.Context, b *Bus, listener string, event any) error {
	r, err := b.route(event, handler.KindEvent)
	if err != nil {
		return err
	}
	to := r.Listener(listener)
	if to == nil {
		return fmt.Errorf("%w: %T has no listener named %q: use a name from the plan", ErrNoHandler, event, listener)
	}
	_, err = to.Send(arrived(ctx), event, nil)
	return err
}

func arrived(ctx context.Context) context.Context {
	if ctx = nested.Detach(ctx); presendPending(ctx) {
		return ctx
	}
	return interceptor.WithGiven(ctx, interceptor.Sent{})
}
