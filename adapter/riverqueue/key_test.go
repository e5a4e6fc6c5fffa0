package riverqueue_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
)

func (p *process) enqueueKeyed(m named, key string, delay time.Duration) {
	p.Helper()
	require.NoError(p, p.EnqueueWith(p.Context(), m, riverqueue.EnqueueOptions{Key: key, Delay: delay}))
}

func (p *process) cancel(m named, key string) bool {
	p.Helper()
	cancelled, err := p.Cancel(p.Context(), m, key)
	require.NoError(p, err)
	return cancelled
}

func (s *site) pending() int {
	return len(s.column(`SELECT id FROM river_job WHERE finalized_at IS NULL`))
}

// release lets the delays pass.
func (s *site) release() {
	s.exec(`UPDATE river_job SET state = 'available', scheduled_at = created_at WHERE state = 'scheduled'`)
}

func TestKeyedMessageIsPendingOnce(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		p.enqueueKeyed(Ship{"first"}, "k", time.Hour)
		p.enqueueKeyed(Ship{"dropped"}, "k", 0)
		p.enqueueKeyed(Ship{"other key"}, "k\x00\xff'", time.Hour)
		tenant := message.WithHeader(t.Context(), "tenant", "acme")
		require.NoError(t, p.EnqueueWith(tenant, Ship{"other tenant"}, riverqueue.EnqueueOptions{Key: "k", Delay: time.Hour}))
		s.release()
		s.settle()
		p.enqueueKeyed(Ship{"next"}, "k", 0)
		s.settle()
		assert.Equal(t, []string{"first", "next", "other key", "other tenant"}, s.effects())
	})
}

func TestKeysAndCancellingFollowTheTransaction(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		replaceBy := func(order string, outcome error) error {
			return p.run(func(ctx context.Context) error {
				cancelled, err := p.Cancel(ctx, Ship{}, "k")
				assert.True(t, cancelled)
				return errors.Join(err, p.EnqueueWith(ctx, Ship{order}, riverqueue.EnqueueOptions{Key: "k", Delay: time.Hour}), outcome)
			})
		}
		p.enqueueKeyed(Ship{"first"}, "k", time.Hour)
		require.NoError(t, replaceBy("second", nil))
		require.ErrorIs(t, replaceBy("rolled back", errBoom), errBoom)
		s.release()
		s.settle()
		assert.Equal(t, []string{"second"}, s.effects())
		assert.False(t, p.cancel(Ship{}, "k"), "it has finished")
		assert.Zero(t, s.pending(), "cancelling leaves nothing behind")
	})
}

func TestCancelTouchesOnlyItsOwnMessage(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		p.enqueueKeyed(Ship{"a"}, "k", time.Hour)
		assert.False(t, p.cancel(Ship{}, "K"))
		assert.False(t, p.cancel(Shipped{}, "k"))
		cancelled, err := p.Cancel(message.WithHeader(t.Context(), "tenant", "acme"), Ship{}, "k")
		require.NoError(t, err)
		assert.False(t, cancelled)
		_, err = p.Cancel(t.Context(), Ship{}, "")
		require.ErrorContains(t, err, "pass both")
		assert.Equal(t, 1, s.pending())

		assert.True(t, s.process().start().cancel(Ship{}, "k"), "a process with no handler can cancel too")
		assert.Zero(t, s.pending())
	})
}

// startRunningKeyed returns once a message with the key "k" is being handled. It finishes when proceed is closed.
func (s *site) startRunningKeyed() (p *process, proceed chan struct{}) {
	var began journal
	proceed = make(chan struct{})
	p = s.process()
	p.start(provide(handle(func(ctx context.Context, c Ship) error {
		began.add(c.Order)
		<-proceed
		return p.ship(ctx, c)
	})))
	p.enqueueKeyed(Ship{"running"}, "k", 0)
	began.await(s, 1)
	return p, proceed
}

func TestRunningMessageDoesNotHoldItsKey(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx") // on SQLite the handler's transaction would keep out the test's
	p, proceed := s.startRunningKeyed()
	assert.False(t, p.cancel(Ship{}, "k"))
	p.enqueueKeyed(Ship{"after it"}, "k", time.Hour)
	p.enqueueKeyed(Ship{"dropped"}, "k", time.Hour)
	close(proceed)
	s.release()
	s.settle()
	assert.Equal(t, []string{"after it", "running"}, s.effects())
}

func TestKeyOfARunningMessageLocksNothingOfIt(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p, proceed := s.startRunningKeyed()
	require.NoError(t, p.run(func(ctx context.Context) error {
		cancelled, err := p.Cancel(ctx, Ship{}, "k")
		assert.False(t, cancelled)
		err = errors.Join(err, p.EnqueueWith(ctx, Ship{"next"}, riverqueue.EnqueueOptions{Key: "k", Delay: time.Hour}))
		close(proceed)
		s.eventually("it commits while this transaction is open", func() bool { return len(s.effects()) == 1 })
		return err
	}))
}

func TestMessageThatComesAgainYieldsToALaterOneWithItsKey(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(func(ctx context.Context, c Ship) error {
			transaction.AfterEnd(ctx, func(ctx context.Context, _ transaction.Outcome) error {
				return p.EnqueueWith(ctx, Ship{"later"}, riverqueue.EnqueueOptions{Key: c.Order, Delay: time.Hour})
			})
			return map[string]error{"failed": errBoom, "put off": riverqueue.Later(time.Hour)}[c.Order]
		})))
		for n, key := range []string{"failed", "put off"} {
			p.enqueueKeyed(Ship{key}, key, 0)
			s.eventually("it has yielded", func() bool { return len(s.column(`SELECT id FROM river_job WHERE state = 'completed'`)) == n+1 })
			assert.True(t, p.cancel(Ship{}, key))
			assert.Zero(t, s.pending())
		}
		assert.Contains(t, p.log.String(), "since a later one with its key is pending")
	})
}

func TestKeyIsRefusedIfPresendChangesTheTenant(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process()
	setTenant := interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, _ Ship) (context.Context, error) {
		return message.WithHeader(ctx, "tenant", "a"), nil
	})
	p.start(provide(handle(p.ship)), fxweave.Contribute(contributor.New("tenant", setTenant)))
	assert.ErrorContains(t, p.EnqueueWith(t.Context(), Ship{"a"}, riverqueue.EnqueueOptions{Key: "k"}), "so Cancel would not find it")
}

func TestHandlerCanQueueItsSuccessorUnderItsOwnKey(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(func(ctx context.Context, c Ship) error {
			if len(c.Order) == 3 {
				return p.ship(ctx, c)
			}
			return p.EnqueueWith(ctx, Ship{c.Order + "a"}, riverqueue.EnqueueOptions{Key: "k"})
		})))
		p.enqueueKeyed(Ship{"a"}, "k", 0)
		s.settle()
		assert.Equal(t, []string{"aaa"}, s.effects())
	})
}

func TestKeyedEventReachesEachListenerOnceOrNone(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		hear := func(name string) listener[Shipped] {
			return listen(name, func(ctx context.Context, e Shipped) error { return p.write(ctx, name+" "+e.Order) })
		}
		p.start(provide(hear("x")), provide(hear("y")))
		sender := s.process().start()
		p.enqueueKeyed(Shipped{"kept"}, "a", time.Hour)
		sender.enqueueKeyed(Shipped{"dropped"}, "a", time.Hour)
		sender.enqueueKeyed(Shipped{"cancelled"}, "b", time.Hour)
		p.enqueueKeyed(Shipped{"cancelled"}, "c", time.Hour)
		assert.True(t, p.cancel(Shipped{}, "b"))
		assert.True(t, sender.cancel(Shipped{}, "c"))
		s.release()
		s.settle()
		assert.Equal(t, []string{"x kept", "y kept"}, s.effects())
	})
}

func TestMessageBetweenAttemptsCanBeCancelled(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var tries journal
		p := s.process()
		p.config.Backoff = func(int) time.Duration { return time.Hour }
		p.start(provide(handle(failing[Ship](&tries, "command"))), provide(listen("l", failing[Shipped](&tries, "event"))))
		p.enqueueKeyed(Ship{"a"}, "k", 0)
		p.enqueueKeyed(Shipped{"a"}, "k", 0)
		s.eventually("both have failed", func() bool { return p.backlog("default").Delayed == 2 })
		assert.True(t, p.cancel(Ship{}, "k"))
		assert.True(t, p.cancel(Shipped{}, "k"))
		assert.Zero(t, s.pending())
	})
}

func TestDeadLetterCanBeReplayedWhenItsKeyIsTaken(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var mended atomic.Bool
		p := s.process()
		p.config.Attempts = 1
		p.start(provide(handle(func(ctx context.Context, c Ship) error {
			if !mended.Load() {
				return errBoom
			}
			return p.ship(ctx, c)
		})))
		p.enqueueKeyed(Ship{"dead"}, "k", 0)
		dead := p.awaitDeadLetters(1)[0]
		assert.False(t, p.cancel(Ship{}, "k"))
		p.enqueueKeyed(Ship{"new"}, "k", time.Hour)
		mended.Store(true)
		require.NoError(t, p.Replay(t.Context(), dead.ID))
		s.release()
		s.settle()
		assert.Equal(t, []string{"dead", "new"}, s.effects())
	})
}

// Each message is handled or cancelled, and never both, while workers and cancellers race for it.
func TestCancelAndWorkersNeverBothGetAMessage(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		var cancelled journal
		var all []string
		var group sync.WaitGroup
		for g := range 4 {
			for n := range 10 {
				all = append(all, fmt.Sprint(g, "-", n))
			}
			keys := all[len(all)-10:]
			group.Go(func() {
				for _, key := range keys {
					assert.NoError(t, p.EnqueueWith(t.Context(), Ship{key}, riverqueue.EnqueueOptions{Key: key}))
					assert.NoError(t, p.run(func(ctx context.Context) error {
						return p.EnqueueWith(ctx, Ship{"shared"}, riverqueue.EnqueueOptions{Key: "shared", Delay: time.Hour})
					}))
					if was, err := p.Cancel(t.Context(), Ship{}, key); assert.NoError(t, err) && was {
						cancelled.add(key)
					}
				}
			})
		}
		group.Wait()
		s.release()
		s.settle()
		assert.ElementsMatch(t, append(all, "shared"), append(s.effects(), cancelled.all()...))
	})
}

func TestGoroutinesOfOneTransactionUseAKeyInTurn(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p := s.process()
		p.start(provide(handle(p.ship)))
		inRun := func(fn func(context.Context) error) error {
			manager := transaction.SQLManager(p.connection.db)
			if p.native {
				manager = pgxtx.Manager(p.pool)
			}
			return transaction.Run(t.Context(), manager, nil, fn)
		}
		for n := range 40 {
			var cancelled atomic.Int32
			before := s.pending()
			require.NoError(t, []func(func(context.Context) error) error{p.run, inRun}[n%2](func(ctx context.Context) error {
				var wg sync.WaitGroup
				for range 3 {
					wg.Go(func() {
						was, err := p.Cancel(ctx, Ship{}, fmt.Sprint(n))
						if assert.NoError(t, err) && was {
							cancelled.Add(1)
						}
					})
				}
				defer wg.Wait()
				return p.EnqueueWith(ctx, Ship{"a"}, riverqueue.EnqueueOptions{Key: fmt.Sprint(n), Delay: time.Hour})
			}))
			require.Equal(t, 1, int(cancelled.Load())+s.pending()-before, "it was cancelled once, or is pending")
		}
	})
}

func TestSequencedMessageTakesNoKey(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process().start(provide(ledger{seen: new(journal)}))
	assert.ErrorContains(t, p.EnqueueWith(t.Context(), Entry{"a", 1}, riverqueue.EnqueueOptions{Key: "k"}), "give it no Key")
}

func TestPublicationCanBeDelayedKeyedAndCancelled(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		p, b := s.process(), new(fakeBroker)
		p.config.Brokers = b.only()
		p.start()
		publish := func(order, key string, outcome error) error {
			return p.run(func(ctx context.Context) error {
				return errors.Join(p.PublishWith(ctx, Shipped{order}, riverqueue.PublishOptions{Key: key, Delay: time.Hour}), outcome)
			})
		}
		require.NoError(t, errors.Join(publish("late", "", nil), publish("keyed", "a", nil), publish("dropped", "a", nil), publish("cancelled", "b", nil)))
		require.ErrorIs(t, publish("rolled back", "c", errBoom), errBoom)
		assert.True(t, p.cancel(Shipped{}, "b"))
		require.NoError(t, p.Publish(t.Context(), Shipped{"now"}))
		assert.Equal(t, []string{"now"}, b.published.await(s, 1))
		s.release()
		s.settle()
		assert.ElementsMatch(t, []string{"now", "late", "keyed"}, b.orders())
	})
}
