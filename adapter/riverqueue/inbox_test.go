package riverqueue_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type Receipt struct {
	Number  int32
	Refused bool
}

func (r Receipt) Failed() bool { return r.Refused }

type cashier struct {
	tags.ResultCommand[Ship, Receipt]
	tags.Inbox
	p     *process
	calls atomic.Int32
}

func (c *cashier) DurableName() string { return "cashier" }

func (c *cashier) Handle(ctx context.Context, m Ship) (Receipt, error) {
	n := c.calls.Add(1)
	if m.Order == "fails once" && n == 1 {
		return Receipt{}, errBoom
	}
	return Receipt{n, m.Order == "refused"}, c.p.ship(ctx, m)
}

func startCashier(s *site) *cashier {
	c := &cashier{p: s.process()}
	c.p.start(provide(c))
	return c
}

func (c *cashier) pay(id, order string) (Receipt, error) {
	return bus.Execute[Receipt](riverqueue.WithMessageID(c.p.Context(), id), c.p.bus, Ship{order})
}

func TestRacingDuplicatesAreHandledOnceAndAllGetTheFirstResult(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		cashiers := []*cashier{startCashier(s), startCashier(s)}
		var wg sync.WaitGroup
		for n := range 16 {
			wg.Go(func() {
				r, err := cashiers[n%2].pay("id", "a")
				assert.NoError(t, err)
				assert.Equal(t, Receipt{Number: 1}, r)
			})
		}
		wg.Wait()
		assert.Equal(t, []string{"a"}, s.effects())
		assert.EqualValues(t, 1, cashiers[0].calls.Load()+cashiers[1].calls.Load())

		_, err := cashiers[0].pay("id", "another payload")
		assert.ErrorIs(t, err, riverqueue.ErrIDReused)
		assert.Equal(t, []string{"a"}, s.effects())
	})
}

func TestInboxRecordsOnlyWhatCommits(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startCashier(s)
		_, err := c.pay("1", "fails once")
		require.ErrorIs(t, err, errBoom)
		for _, step := range []struct {
			id, order string
			want      Receipt
		}{
			{"1", "fails once", Receipt{Number: 2}}, {"1", "fails once", Receipt{Number: 2}},
			{"2", "refused", Receipt{3, true}}, {"2", "refused", Receipt{4, true}},
			{"", "no id", Receipt{Number: 5}}, {"", "no id", Receipt{Number: 6}},
		} {
			r, err := c.pay(step.id, step.order)
			require.NoError(t, err)
			assert.Equal(t, step.want, r)
		}
		assert.Equal(t, []string{"1"}, s.column(`SELECT message_id FROM fxweave_inbox`))
	})
}

func TestAnyTextIsAnID(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c, long := startCashier(s), strings.Repeat("x", 10_000)
		ids := []string{"'; DROP TABLE effects; --", "a\x00b", "a\x00c", "\xff", "\xfe", long + "1", long + "2", "$1",
			"sha256:a8100ae6aa1940d0b663bb31cd466142ebbdbd5187131b92d93818987832eb89"} // what "\xff" is stored as
		for range 2 {
			for n, id := range ids {
				r, err := c.pay(id, "a")
				require.NoError(t, err)
				assert.EqualValues(t, n+1, r.Number)
			}
		}
	})
}

func TestEachListenerHasItsOwnInbox(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		named := func(name string) inboxListener[Shipped] {
			return inboxListener[Shipped]{listener: listen(name, func(ctx context.Context, _ Shipped) error { return p.write(ctx, name) })}
		}
		p.start(provide(named("a")), provide(named("b")))
		p.enqueue(Shipped{})
		s.settle()
		s.exec(`UPDATE river_job SET state = 'available', finalized_at = NULL`) // as after a crash
		s.settle()
		assert.Equal(t, []string{"2", "2"}, s.column(`SELECT attempt FROM river_job`))
		assert.Equal(t, []string{"a", "b"}, s.effects())
	})
}

func TestIDIsNotInheritedByTheCallsThatFollow(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.start(provide(inboxCommand[Ship]{command: handle(p.ship)}))
	twice := func(ctx context.Context) error {
		return errors.Join(bus.Send(ctx, p.bus, Ship{"a"}), bus.Send(ctx, p.bus, Ship{"b"}))
	}
	require.NoError(t, bus.Send(riverqueue.WithMessageID(t.Context(), "id"), p.bus, script(func(ctx context.Context) error {
		transaction.AfterCommit(ctx, twice)
		return twice(ctx)
	})))
	assert.Equal(t, []string{"a", "a", "b", "b"}, s.effects())
}

func TestAsyncHandlerKeepsTheIDItWasGiven(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p := s.process()
	p.start(provide(struct {
		inboxCommand[Ship]
		tags.Async
	}{inboxCommand: inboxCommand[Ship]{command: handle(p.ship)}}))
	for _, id := range []string{"1", "1", "\xff", "\xfe"} {
		require.NoError(t, bus.Send(riverqueue.WithMessageID(t.Context(), id), p.bus, Ship{"a"}))
	}
	s.settle()
	assert.Len(t, s.effects(), 3)
}

func TestOldInboxRowsArePruned(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startCashier(s)
		for _, id := range []string{"old", "young"} {
			_, err := c.pay(id, "a")
			require.NoError(t, err)
		}
		const week = 7 * 24 * time.Hour
		s.exec(`UPDATE fxweave_inbox SET created_at = $1 WHERE message_id = 'old'`, time.Now().Add(-week-time.Hour).UnixMilli())
		s.exec(`UPDATE fxweave_inbox SET created_at = $1 WHERE message_id = 'young'`, time.Now().Add(-week+time.Hour).UnixMilli())
		s.process().start()
		s.eventually("a row is gone", func() bool { return len(s.column(`SELECT message_id FROM fxweave_inbox`)) < 2 })
		assert.Equal(t, []string{"young"}, s.column(`SELECT message_id FROM fxweave_inbox`))
	})
}

type fragile struct{ inboxCommand[Ship] }

func (fragile) BreakerPolicy() resilience.Breaker { return resilience.Breaker{} }

func TestReusedIDNeitherOpensABreakerNorIsAnsweredByAFallback(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process()
	p.start(standard.Module, provide(fragile{inboxCommand[Ship]{command: handle(p.ship)}}),
		provide(resilience.CommandFallback[Ship]{Func: func(context.Context, Ship, error) error { return nil }}))
	ctx := riverqueue.WithMessageID(t.Context(), "id")
	require.NoError(t, bus.Send(ctx, p.bus, Ship{"first"}))
	for range 30 {
		require.ErrorIs(t, bus.Send(ctx, p.bus, Ship{"other"}), riverqueue.ErrIDReused)
	}
}
