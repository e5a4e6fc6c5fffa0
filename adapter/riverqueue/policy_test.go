package riverqueue_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/tags"
)

type (
	commandWithPolicy struct {
		command[Ship]
		policy riverqueue.Policy
	}
	listenerWithPolicy struct {
		listener[Shipped]
		policy riverqueue.Policy
	}
	queryWithPolicy struct{ tags.Query[Ship, int] }
	politeCommand   struct {
		command[Ship]
		tags.Retry
	}
)

func (h commandWithPolicy) QueuePolicy() riverqueue.Policy        { return h.policy }
func (h listenerWithPolicy) QueuePolicy() riverqueue.Policy       { return h.policy }
func (queryWithPolicy) QueuePolicy() riverqueue.Policy            { return riverqueue.Policy{} }
func (queryWithPolicy) Handle(context.Context, Ship) (int, error) { return 0, nil }

func failing[M any](tries *journal, name string) func(context.Context, M) error {
	return func(context.Context, M) error { tries.add(name); return errBoom }
}

func TestEachListenerHasItsOwnAttemptsAndBackoff(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var tries, waits journal
		p := s.process()
		p.config.Attempts = 1
		p.start(provide(listen("plain", failing[Shipped](&tries, "plain"))),
			provide(listenerWithPolicy{listen("own", failing[Shipped](&tries, "own")), riverqueue.Policy{
				Attempts: 3, Backoff: func(attempt int) time.Duration { waits.add(attempt); return 0 },
			}}))
		p.enqueue(Shipped{"a"})
		attempts := map[string]int{}
		for _, d := range p.awaitDeadLetters(2) {
			attempts[d.Listener] = d.Attempts
		}
		assert.Equal(t, map[string]int{"plain": 1, "own": 3}, attempts)
		assert.ElementsMatch(t, []string{"plain", "own", "own", "own"}, tries.all())
		assert.Equal(t, []string{"1", "2"}, waits.all())
	})
}

func TestPolicyHoldsHoweverTheMessageCame(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var tries journal
		s.process().start().enqueue(Ship{"from a process with no handler"})
		p := s.process()
		feed := subscribe(p, Ship{}, provide(commandWithPolicy{handle(failing[Ship](&tries, "try")), riverqueue.Policy{Attempts: 2}}))
		require.NoError(t, feed(`{"v":1,"id":"m1","name":"order.ship","body":{"Order":"from a broker"}}`, false))
		dead := p.awaitDeadLetters(2)
		assert.Len(t, tries.all(), 4)

		require.NoError(t, p.Replay(t.Context(), dead[0].ID))
		p.awaitDeadLetters(2)
		assert.Len(t, tries.all(), 6)
	})
}

func TestBadPolicyStopsTheStart(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	assert.ErrorContains(t, s.process().build(provide(commandWithPolicy{policy: riverqueue.Policy{Attempts: -1}})), "the Attempts of its QueuePolicy is -1")
	assert.ErrorContains(t, s.process().build(provide(commandWithPolicy{policy: riverqueue.Policy{Attempts: 1 << 15}})), "make it from 1 to")
	assert.ErrorContains(t, s.process().build(provide(queryWithPolicy{})), "is never queued")
}

func TestLaterUsesNoAttemptAndRollsBack(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		var tries journal
		p := s.process()
		p.config.Attempts = 1
		p.start(provide(handle(func(ctx context.Context, _ Ship) error {
			n := tries.add("try")
			if err := p.write(ctx, fmt.Sprint("try ", n)); err != nil || n == 4 {
				return err
			}
			return fmt.Errorf("not yet: %w", riverqueue.Later(time.Millisecond))
		})))
		p.enqueue(Ship{"a"})
		s.settle()
		assert.Equal(t, []string{"try 4"}, s.effects())
		assert.Empty(t, p.deadLetters())
		assert.NotContains(t, p.log.String(), "an attempt failed")
	})
}

func TestLaterWaitsForItsDelayAndIsNotRetriedAtOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var tries journal
		p := s.process()
		feed := subscribe(p, Ship{}, fxweave.Provide(resilience.NewRetry), provide(politeCommand{command: handle(func(_ context.Context, c Ship) error {
			tries.add(c.Order)
			return riverqueue.Later(time.Hour)
		})}))
		p.enqueue(Ship{"queued"})
		require.NoError(t, feed(`{"v":1,"id":"m1","name":"order.ship","body":{"Order":"consumed"}}`, false))
		s.eventually("both are delayed", func() bool { return p.backlog("default").Delayed == 2 })
		assert.ElementsMatch(t, []string{"queued", "consumed"}, tries.all())
		assert.Zero(t, p.backlog("default").Oldest)
	})
}

func TestLaterIsAReplyToANestedFailure(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.config.Attempts = 1
	p.start(provide(handle(func(ctx context.Context, _ Ship) error {
		assert.ErrorIs(t, bus.Send(ctx, p.bus, script(func(context.Context) error { return errBoom })), errBoom)
		return riverqueue.Later(time.Hour)
	})))
	p.enqueue(Ship{"a"})
	s.eventually("it is put off", func() bool { return p.backlog("default").Delayed == 1 })
	assert.Empty(t, p.deadLetters())
}

func TestLaterDoesNotHideAFailureThatIsJoinedToIt(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process()
	p.config.Attempts = 1
	p.start(provide(handle(func(context.Context, Ship) error { return errors.Join(riverqueue.Later(time.Hour), errBoom) })))
	p.enqueue(Ship{"a"})
	assert.Contains(t, p.awaitDeadLetters(1)[0].Error, "boom")
}
