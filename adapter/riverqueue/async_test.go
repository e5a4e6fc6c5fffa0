package riverqueue_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

// phases records where the Presend and the Before of named messages run.
func phases(j *journal) fx.Option {
	return fxweave.Contribute(
		contributor.New("presend", interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, _ named) (context.Context, error) {
			j.add("presend", message.OriginOf(ctx))
			return message.WithHeader(ctx, "stamp", "stamped"), nil
		})),
		contributor.New("before", interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, _ named) (context.Context, error) {
			j.add("before", message.OriginOf(ctx), call.Depth(), message.Headers(ctx)["stamp"])
			return ctx, nil
		})))
}

func TestPresendRunsInTheSenderAndTheRestInTheWorker(t *testing.T) {
	t.Parallel()
	nothing := func(context.Context, Shipped) error { return nil }
	const before = "before worker 0 stamped"
	for name, c := range map[string]struct {
		send func(context.Context, *process) error
		want []string
	}{
		"enqueued command": {func(ctx context.Context, p *process) error { return p.Enqueue(ctx, Ship{}) }, []string{before}},
		"async command":    {func(ctx context.Context, p *process) error { return bus.Send(ctx, p.bus, Ship{}) }, []string{before}},
		"enqueued event":   {func(ctx context.Context, p *process) error { return p.Enqueue(ctx, Shipped{}) }, []string{before, before}},
		"async listeners":  {func(ctx context.Context, p *process) error { return bus.Publish(ctx, p.bus, Shipped{}) }, []string{before, before}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "sqlite")
			var j journal
			p := s.process()
			p.start(phases(&j), provide(asyncCommand[Ship]{command: handle(p.ship)}),
				provide(asyncListener[Shipped]{listener: listen("a", nothing)}), provide(asyncListener[Shipped]{listener: listen("b", nothing)}))
			want := append([]string{"presend direct"}, c.want...)

			require.NoError(t, c.send(t.Context(), p))
			s.settle()
			assert.Equal(t, want, j.all(), "outermost")

			require.NoError(t, p.run(func(ctx context.Context) error { return c.send(ctx, p) }))
			s.settle()
			assert.Equal(t, append(want, want...), j.all(), "nested")
		})
	}
}

func TestPresendRunsOnceInAWorkerIfTheSenderHasNoHandler(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var j journal
	nothing := func(context.Context, Shipped) error { return nil }
	s.process().start(phases(&j), provide(listen("a", nothing)), provide(listen("b", nothing)))
	s.process().start().enqueue(Shipped{})
	s.settle()
	assert.Equal(t, []string{"presend worker", "before worker 0 stamped", "before worker 0 stamped"}, j.all())
}

func TestAsyncListenerWaitsForTheCommitAndTheOthersDoNot(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		var now journal
		p.start(
			provide(listen("now", func(_ context.Context, e Shipped) error { now.add(e.Order); return nil })),
			provide(asyncListener[Shipped]{listener: listen("later", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })}))
		require.Error(t, p.run(func(ctx context.Context) error { return errors.Join(bus.Publish(ctx, p.bus, Shipped{"a"}), errBoom) }))
		require.NoError(t, p.run(func(ctx context.Context) error { return bus.Publish(ctx, p.bus, Shipped{"b"}) }))
		s.settle()
		assert.Equal(t, []string{"a", "b"}, now.all())
		assert.Equal(t, []string{"b"}, s.effects())
	})
}

func TestAsyncHandlerThatCallsItselfQueuesAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.start(provide(asyncCommand[Ship]{command: handle(func(ctx context.Context, c Ship) error {
		if len(c.Order) < 3 {
			return bus.Send(ctx, p.bus, Ship{c.Order + "x"})
		}
		return p.ship(ctx, c)
	})}))
	require.NoError(t, bus.Send(t.Context(), p.bus, Ship{"x"}))
	s.settle()
	assert.Equal(t, []string{"xxx"}, s.effects())
	assert.Len(t, s.column(`SELECT id FROM river_job`), 3)
}

func TestNamedQueueHasWorkersOfItsOwn(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	start := func(workers int) *process {
		p := s.process()
		p.config.Queues = map[string]int{"mail": workers}
		return p.start(provide(queuedCommand[Ship]{asyncCommand[Ship]{command: handle(p.ship)}, "mail"}),
			provide(listen("plain", func(ctx context.Context, _ Shipped) error { return p.write(ctx, "default") })))
	}
	p := start(0)
	require.NoError(t, bus.Send(t.Context(), p.bus, Ship{"mail"}))
	p.enqueue(Shipped{})
	s.eventually("the default queue is worked", func() bool { return len(s.effects()) > 0 })
	assert.Equal(t, []string{"mail"}, s.column(`SELECT queue FROM river_job WHERE state = 'available'`))

	start(1)
	s.settle()
	assert.Equal(t, []string{"default", "mail"}, s.effects())
}

type forward func(context.Context) context.Context

type forwarder struct {
	tags.Command[forward]
	ship handler.Command[Ship]
}

func (f *forwarder) Handle(ctx context.Context, with forward) error {
	return f.ship.Handle(with(ctx), Ship{"a"})
}

func TestAsyncCallWithADroppedContextIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.process()
	p.start(provide(asyncCommand[Ship]{command: handle(p.ship)}), fxweave.Provide(func(h handler.Command[Ship]) *forwarder { return &forwarder{ship: h} }))

	err := bus.Send(t.Context(), p.bus, forward(func(context.Context) context.Context { return context.Background() }))
	require.ErrorIs(t, err, transaction.ErrCannotJoin)
	assert.Empty(t, s.column(`SELECT id FROM river_job`))

	require.NoError(t, bus.Send(t.Context(), p.bus, forward(nested.Detach)))
	s.settle()
	assert.Equal(t, []string{"a"}, s.effects())
}
