package riverqueue_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/validate"
)

func TestRetriesBackOffAndEndInADeadLetterThatCanBeReplayed(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		var waits journal
		var calls atomic.Int32
		p.config.Attempts, p.config.Backoff = 3, func(attempt int) time.Duration { waits.add(attempt); return 0 }
		p.start(provide(listen("ship", func(ctx context.Context, e Shipped) error {
			switch calls.Add(1) {
			case 1:
				panic("a panic is a failure like another")
			case 6:
				return p.write(ctx, e.Order)
			}
			return errors.Join(p.write(ctx, "rolled back"), errors.New("no\x00good"))
		})))
		p.enqueue(Shipped{"a"})

		d := p.awaitDeadLetters(1)[0]
		assert.Equal(t, riverqueue.DeadLetter{ID: d.ID, Queue: "default", Messages: d.Messages, Listener: "ship", Attempts: 3, Error: `no\x00good`, At: d.At}, d)
		require.Len(t, d.Messages, 1)
		assert.Equal(t, "order.shipped", d.Messages[0].Name)
		assert.Equal(t, fmt.Sprintf(`{"v":1,"id":%q,"name":"order.shipped","body":{"Order":"a"}}`, d.Messages[0].ID), string(d.Messages[0].Data))
		assert.Equal(t, []string{"1", "2"}, waits.all())
		assert.Contains(t, p.log.String(), "deadletter_test.go", "the stack of the panic")
		assert.Contains(t, p.log.String(), `level=ERROR msg="riverqueue: a message became a dead letter"`)

		require.NoError(t, p.run(func(ctx context.Context) error { return p.Replay(ctx, d.ID) }))
		s.settle()
		assert.Equal(t, []string{"a"}, s.effects())
		assert.Equal(t, []string{"1", "2", "1", "2"}, waits.all(), "a replay has all its attempts")
		assert.ErrorIs(t, p.Replay(t.Context(), d.ID), riverqueue.ErrNoDeadLetter, "it has been handled")
	})
}

func TestDefaultBackoffIsRivers(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.process()
	p.config.Backoff = nil
	p.start(provide(handle(func(context.Context, Ship) error { return errBoom })))
	p.enqueue(Ship{})
	const secondWait = `SELECT max_attempts FROM river_job WHERE attempt = 2 AND scheduled_at - attempted_at BETWEEN '14s' AND '25s'`
	s.eventually("the second wait is about 16 s", func() bool { return len(s.column(secondWait)) == 1 })
	assert.Equal(t, []string{"10"}, s.column(secondWait))
}

func TestFailureThatCannotPassIsNotRetried(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		failures := map[string]error{"marked": resilience.Permanent(errBoom), "refusal": handler.Refusal("no"), "invalid": validate.ErrInvalid, "denied": authorize.ErrDenied}
		p := s.process().start(provide(handle(func(_ context.Context, c Ship) error { return failures[c.Order] })))
		p.enqueue(Ship{"marked"}, Ship{"refusal"}, Ship{"invalid"}, Ship{"denied"})
		for _, d := range p.awaitDeadLetters(4) {
			assert.Equal(t, 1, d.Attempts)
		}
	})
}

func TestAttemptIsCancelledAfterTheTimeout(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process()
	p.config.Attempts, p.config.Timeout = 1, 50*time.Millisecond
	p.start(provide(handle(func(ctx context.Context, _ Ship) error { <-ctx.Done(); return ctx.Err() })))
	p.enqueue(Ship{})
	assert.Contains(t, p.awaitDeadLetters(1)[0].Error, "deadline exceeded")
}

// numberedShip is Ship as an incompatible release would have it.
type numberedShip struct{ Order int }

func (numberedShip) MessageName() string { return "order.ship" }

// Dispatch is Ship after its Go type has been renamed.
type Dispatch struct{ Order string }

func (Dispatch) MessageName() string { return "order.ship" }

func TestWhatThisProcessCannotReadIsKeptForOneThatCan(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		old := s.process()
		old.config.Attempts = 2
		old.start(provide(handle(func(context.Context, numberedShip) error { return nil })))
		sender := s.process()
		sender.config.Attempts = 2
		sender.start().enqueue(Ship{"undecodable"}, Shipped{"unknown"})

		dead := old.awaitDeadLetters(2)
		assert.Contains(t, dead[0].Error, `"order.ship" cannot be decoded as a riverqueue_test.numberedShip`)
		assert.Contains(t, dead[1].Error, `no handler in this process takes a message named "order.shipped"`)
		assert.Equal(t, []int{1, 2}, []int{dead[0].Attempts, dead[1].Attempts}, "only the unknown one is offered to other processes")
		old.stop()

		p := s.process()
		p.start(provide(handle(func(ctx context.Context, c Dispatch) error { return p.write(ctx, c.Order) })),
			provide(listen("new", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })))
		for d, err := range p.DeadLetters(t.Context()) {
			require.NoError(t, errors.Join(err, p.Replay(t.Context(), d.ID)))
		}
		s.settle()
		assert.Equal(t, []string{"undecodable", "unknown"}, s.effects())
	})
}

func TestDeadLettersAreListedAcrossPagesAndCanBeDiscarded(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process().start(provide(handle(func(context.Context, Ship) error { return resilience.Permanent(errBoom) })))
		for range 105 {
			p.enqueue(Ship{})
		}
		dead := p.awaitDeadLetters(105)
		require.NoError(t, p.run(func(ctx context.Context) error {
			for d, err := range p.DeadLetters(ctx) {
				if err := errors.Join(err, p.Discard(ctx, d.ID)); err != nil || d.ID == dead[103].ID {
					return err
				}
			}
			return nil
		}))
		assert.Equal(t, dead[104:], p.deadLetters())
		assert.ErrorIs(t, p.Discard(t.Context(), dead[0].ID), riverqueue.ErrNoDeadLetter)
	})
}
