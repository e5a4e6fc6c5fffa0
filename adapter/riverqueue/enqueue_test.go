package riverqueue_test

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type retried func(context.Context) error

type retriedRunner struct {
	tags.Command[retried]
	tags.Retry
}

func (retriedRunner) Handle(ctx context.Context, r retried) error { return r(ctx) }

func TestOnlyWhatCommitsIsSent(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p, b := s.process(), new(fakeBroker)
		p.config.Brokers = b.only()
		var heard journal
		p.start(provide(handle(p.ship)), provide(retriedRunner{}), fxweave.Contribute(resilience.NewRetry()), subscriber(&heard))
		send := func(ctx context.Context, name string) error {
			return errors.Join(p.Enqueue(ctx, Ship{name}), p.Publish(ctx, Shipped{name}), p.Broadcast(ctx, []byte(name)))
		}

		require.ErrorIs(t, p.run(func(ctx context.Context) error { return errors.Join(send(ctx, "rolled back"), errBoom) }), errBoom)
		assert.Panics(t, func() { _ = p.run(func(ctx context.Context) error { panic(send(ctx, "panicked")) }) })
		require.NoError(t, p.run(func(ctx context.Context) error {
			assert.ErrorIs(t, transaction.Savepoint(ctx, func(ctx context.Context) error { return errors.Join(send(ctx, "undone"), errBoom) }), errBoom)
			return transaction.Savepoint(ctx, func(ctx context.Context) error { return send(ctx, "committed") })
		}))
		attempt := 0
		require.NoError(t, bus.Send(t.Context(), p.bus, retried(func(ctx context.Context) error {
			attempt++
			if err := send(ctx, "attempt "+strconv.Itoa(attempt)); err != nil || attempt == 2 {
				return err
			}
			return errBoom
		})))
		require.NoError(t, send(t.Context(), "no transaction"))

		s.settle()
		want := []string{"attempt 2", "committed", "no transaction"}
		assert.Equal(t, want, s.effects())
		assert.ElementsMatch(t, want, b.orders())
		assert.ElementsMatch(t, want, heard.all())
	})
}

func TestStagingOutsideATransactionIsDurableAtOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		sender := s.process().start() // it has no handler, and so no workers
		sender.enqueue(Ship{"a"})
		sender.stop()

		worker := s.process()
		worker.start(provide(handle(worker.ship)))
		s.settle()
		assert.Equal(t, []string{"a"}, s.effects())
	})
}

func TestDelayedMessageIsNotHandledEarly(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p, handled := s.process(), make(chan time.Time, 2)
		p.start(provide(handle(func(ctx context.Context, c Ship) error { handled <- time.Now(); return p.ship(ctx, c) })))
		due := time.Now().Add(299 * time.Millisecond) // SQLite rounds to the millisecond
		require.NoError(t, p.run(func(ctx context.Context) error {
			return errors.Join(p.EnqueueAfter(ctx, 300*time.Millisecond, Ship{"soon"}), p.EnqueueAfter(ctx, time.Hour, Ship{"late"}))
		}))
		assert.False(t, (<-handled).Before(due))
		p.stop()
		assert.Equal(t, []string{"soon"}, s.effects())
		assert.Equal(t, []string{"completed", "scheduled"}, s.column(`SELECT state FROM river_job ORDER BY id`))
	})
}

func TestNewMessageNeverWaitsForAPoll(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.config.PollInterval, p.config.FetchCooldown = time.Hour, 100*time.Millisecond
		var handled journal
		p.start(provide(handle(func(_ context.Context, c Ship) error { handled.add(c.Order); return nil })))
		p.enqueue(Ship{"after the first fetch"})
		handled.await(s, 1)
		s.settle()

		// The notification goes down with the first transaction, and River would send none for the second.
		require.Error(t, p.run(func(ctx context.Context) error { return errors.Join(p.Enqueue(ctx, Ship{"lost"}), errBoom) }))
		require.NoError(t, p.run(func(ctx context.Context) error { return p.Enqueue(ctx, Ship{"woken"}) }))
		assert.Equal(t, "woken", handled.await(s, 2)[1])
	})
}

func TestEachListenerIsRetriedOnItsOwn(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		var steady, flaky atomic.Int32
		p.start(
			provide(listen("steady", func(ctx context.Context, _ Shipped) error { steady.Add(1); return p.write(ctx, "steady") })),
			provide(listen("flaky", func(ctx context.Context, _ Shipped) error {
				if err := p.write(ctx, "flaky"); err != nil || flaky.Add(1) == 3 {
					return err
				}
				return errBoom
			})))
		p.enqueue(Shipped{})
		s.settle()
		assert.Equal(t, []string{"flaky", "steady"}, s.effects())
		assert.Equal(t, []int32{1, 3}, []int32{steady.Load(), flaky.Load()})
	})
}

func TestEnvelopeCarriesHeadersIDsAndTheTrace(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		const odd = "a\x00'\"\r\n$1 <é> \\u0000"
		p, arrived := s.process(), make(chan context.Context, 1)
		p.start(fxweave.Contribute(correlation.New()), provide(handle(func(ctx context.Context, c Ship) error {
			assert.Equal(t, odd, c.Order)
			arrived <- ctx
			return nil
		})))
		span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
		var sender correlation.IDs
		require.NoError(t, p.run(func(ctx context.Context) error {
			sender = correlation.From(ctx)
			return p.Enqueue(trace.ContextWithSpanContext(message.WithHeader(ctx, odd, odd), span), Ship{odd})
		}))

		ctx := <-arrived
		assert.Equal(t, odd, message.Headers(ctx)[odd])
		assert.Equal(t, span.WithRemote(true), trace.SpanContextFromContext(ctx))
		stored := s.column(`SELECT args->>'id' FROM river_job`)[0]
		assert.Equal(t, correlation.IDs{Message: stored, Correlation: sender.Correlation, Causation: sender.Message}, correlation.From(ctx))
		assert.NotEqual(t, sender.Message, stored)
	})
}

type (
	impostor struct{}
	secret   struct{ hidden int }
	badName  struct{}
)

func (impostor) MessageName() string { return "order.ship" }
func (secret) MessageName() string   { return "secret" }
func (badName) MessageName() string  { return "orders.>" }

func TestWhatCannotBeStoredWholeIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.start(provide(handle(p.ship)))
	for want, m := range map[string]named{
		`both riverqueue_test.Ship and riverqueue_test.impostor have the message name "order.ship"`: impostor{},
		"the field hidden of riverqueue_test.secret is left out: export it":                         secret{1},
		`the name of riverqueue_test.badName is "orders.>"`:                                         badName{},
		"but the handler takes riverqueue_test.Ship":                                                &Ship{},
	} {
		assert.ErrorContains(t, p.Enqueue(t.Context(), m), want)
	}
	assert.ErrorContains(t, p.Enqueue(t.Context(), nil), "the message is nil")
	assert.ErrorContains(t, p.Enqueue(t.Context(), (*Shipped)(nil)), "the message is nil")
	assert.ErrorContains(t, p.Enqueue(message.WithHeader(t.Context(), "k", "\xff"), Ship{}), `the header "k" is not UTF-8`)
	assert.ErrorContains(t, p.Publish(t.Context(), Ship{}), `there is no broker named ""`)
	assert.Empty(t, s.column(`SELECT id FROM river_job`))
}

func TestTransactionOnAnotherDatabaseIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.transactions, p.config.Brokers = transaction.NewSQL(testdb.SQLite.Open(t)), new(fakeBroker).only()
	p.start()
	require.NoError(t, p.run(func(ctx context.Context) error {
		for _, err := range []error{p.Enqueue(ctx, Ship{}), p.Publish(ctx, Ship{}), p.Broadcast(ctx, nil)} {
			assert.ErrorIs(t, err, transaction.ErrCannotJoin)
			assert.ErrorContains(t, err, "give both the same pool")
		}
		return nil
	}))
	assert.Empty(t, s.column(`SELECT id FROM river_job`))
}
