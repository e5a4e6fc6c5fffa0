package bus

import (
	"context"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

const deferrable = handler.KindCommand | handler.KindEvent

// Handoff is the sender's half of an asynchronous channel. It runs the Presend
// interceptors of a command or an event and then, unless they refuse or drop it,
// calls send with the context and the message as they left them. The other half
// is [Deliver].
func Handoff(ctx context.Context, b *Bus, message any, send func(ctx context.Context, message any) error) error {
	if b.unheard(message) { // its listeners may be in another process
		return send(ctx, message)
	}
	r, err := b.route(message, deferrable)
	if err != nil {
		return err
	}
	if len(r.Presend) == 0 {
		return send(ctx, message)
	}
	return interceptor.WrapCommand(sender{r.Handler, send}, interceptor.Chain{Handler: r.Handler, Links: r.Presend}).Handle(ctx, message)
}

type sender struct {
	to   *handler.Description
	send func(context.Context, any) error
}

func (s sender) Handle(ctx context.Context, message any) error {
	if reflect.TypeOf(message) != s.to.Message {
		return fmt.Errorf("bus: a Presend interceptor: %w: it set a message of type %T, not %v", interceptor.ErrWrongType, message, s.to.Message)
	}
	return s.send(ctx, message)
}

// Deliver calls the handler of a command, or the listeners of an event, that went
// through [Handoff]. The call starts a new tree, and its Presend interceptors do
// not run again. A message with no handler is an error, even an event: a worker
// must not take it for done.
func Deliver(ctx context.Context, b *Bus, message any) error {
	ctx = interceptor.Sent(nested.Detach(ctx))
	call, err := find[func(context.Context, any) error, error](ctx, b, message, deferrable)
	if err != nil {
		return err
	}
	return call(ctx, message)
}
