package bus_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

// presend refuses Placed{-1}, drops Placed{-2}, and enriches the rest.
func (j *journal) presend(opts ...contributor.Option) contributor.Contributor {
	return contributor.New("presend", interceptor.Presend(func(ctx context.Context, call *interceptor.Invocation, m any) (context.Context, error) {
		j.add("presend:%s", call.Handler().Message.Name())
		if e, ok := m.(Placed); ok {
			call.SetMessage(Placed{e.ID + 10})
			return message.WithHeader(ctx, "stamp", "yes"), map[int]error{-1: errBoom, -2: interceptor.Drop}[e.ID]
		}
		return ctx, nil
	}), opts...)
}

func (j *journal) received(ctx context.Context, e Placed) error {
	j.add("got %d %v", e.ID, message.Headers(ctx))
	return nil
}

func TestPresendRunsOncePerEvent(t *testing.T) {
	var j journal
	b := newBus(t, listen(j.received, j.received), fxweave.Contribute(j.presend()))
	require.NoError(t, bus.Publish(t.Context(), b, Placed{1}))
	assert.Equal(t, []string{"presend:Placed", "got 11 map[stamp:yes]", "got 11 map[stamp:yes]"}, j.take())
}

func TestPresendBuiltForEachListenerRunsForEach(t *testing.T) {
	var j journal
	b := newBus(t, listen(j.received, j.received), fxweave.Contribute(contributor.PerHandler("guard",
		func(h *contributor.Candidate) (interceptor.Interceptor, error) {
			name := h.Name
			return interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, _ Placed) (context.Context, error) {
				j.add("%s", name)
				return ctx, nil
			}), nil
		}, contributor.For(handler.Events))))
	require.NoError(t, publishing(t.Context(), b))
	assert.Equal(t, []string{"bus_test.listener", "bus_test.listener#2", "got 0 map[]", "got 0 map[]"}, j.take())
}

func TestPresendRunsInTheSenderOnly(t *testing.T) {
	var j journal
	b := newBus(t, listen(j.received), fxweave.Contribute(j.presend(contributor.For(handler.Events)), j.spy("rest", contributor.For(handler.Events))))
	var deliveries []func() error
	send := func(ctx context.Context, m any) error {
		headers := message.Headers(ctx)
		deliveries = append(deliveries, func() error { return bus.Deliver(message.WithHeaders(t.Context(), headers), b, m) })
		return nil
	}
	require.NoError(t, bus.Send(t.Context(), b, Do(func(ctx context.Context, b *bus.Bus) error {
		require.ErrorIs(t, bus.Handoff(ctx, b, Placed{-1}, send), errBoom)
		require.NoError(t, bus.Handoff(ctx, b, Placed{-2}, send))
		return bus.Handoff(ctx, b, Placed{1}, send)
	})))
	assert.Equal(t, []string{"presend:Placed", "presend:Placed", "presend:Placed"}, j.take())

	require.Len(t, deliveries, 1)
	require.NoError(t, deliveries[0]())
	assert.Equal(t, []string{"rest:Placed@0", "got 11 map[stamp:yes]"}, j.take())
}

func TestMessagesSentFromADeliveryAreNewMessages(t *testing.T) {
	var j journal
	b := newBus(t, fxweave.Contribute(j.presend(contributor.Nested()), contributor.OnBus(contributor.New("idle", interceptor.Hooks{}))))
	require.NoError(t, bus.Deliver(t.Context(), b, Do(func(ctx context.Context, b *bus.Bus) error {
		_, err := bus.Ask[int](ctx, b, Price{})
		require.NoError(t, err)
		_, err = bus.Execute[int](nested.Detach(ctx), b, Create{})
		return err
	})))
	assert.Equal(t, []string{"presend:Price", "presend:Create"}, j.take())
}

func TestChannelMistakes(t *testing.T) {
	wrong := interceptor.Presend(func(ctx context.Context, call *interceptor.Invocation, _ Do) (context.Context, error) {
		call.SetMessage(1)
		return ctx, nil
	})
	b := newBus(t, fxweave.Contribute(contributor.New("wrong", wrong)))
	send := func(context.Context, any) error { return errBoom }
	require.ErrorIs(t, bus.Handoff(t.Context(), b, Price{}, send), bus.ErrNoHandler, "a query cannot wait")
	require.ErrorIs(t, bus.Handoff(t.Context(), b, Do(nil), send), interceptor.ErrWrongType)
	require.ErrorIs(t, bus.Handoff(t.Context(), b, Placed{}, send), errBoom, "its listeners may be elsewhere")
	require.ErrorIs(t, bus.Deliver(t.Context(), b, Placed{}), bus.ErrNoHandler)
}

func TestPresendThatTheSenderCouldNotRunIsNotSkipped(t *testing.T) {
	var j journal
	hidden := contributor.New("hidden", interceptor.PerCall(func(context.Context) (interceptor.Interceptor, error) {
		return interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, _ Placed) (context.Context, error) {
			return ctx, errBoom
		}), nil
	}))
	for name, c := range map[string]struct {
		contributor contributor.Contributor
		remote      bool
	}{"no listener in the sender": {j.presend(), true}, "inside another interceptor": {hidden, false}} {
		worker := newBus(t, listen(j.received), fxweave.Contribute(c.contributor))
		sender := worker
		if c.remote {
			sender = newBus(t, fxweave.Contribute(c.contributor))
		}
		require.ErrorIs(t, bus.Handoff(t.Context(), sender, Placed{-1}, func(ctx context.Context, m any) error {
			return bus.Deliver(message.WithHeaders(t.Context(), message.Headers(ctx)), worker, m)
		}), errBoom, name)
	}
}
