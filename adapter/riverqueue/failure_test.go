package riverqueue_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
)

var policies = fxweave.Provide(resilience.NewTimeout, resilience.NewRateLimit, resilience.NewBreaker, resilience.NewBulkhead, resilience.NewRetry)

func TestGoexitIsAFailureLikeAPanic(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var heard journal
		p := s.process()
		p.config.Workers, p.config.Attempts = 1, 2
		feed := subscribe(p, Shipped{}, provide(listen("exits", func(ctx context.Context, e Shipped) error {
			err := p.write(ctx, e.Order)
			if e.Order == "a" {
				runtime.Goexit()
			}
			return err
		})), fx.Invoke(func(q *riverqueue.Queue) { q.OnBroadcast(func([]byte) { heard.add(); runtime.Goexit() }) }))
		require.NoError(t, feed(shippedEnvelope, false))
		s.eventually("it is given up on", func() bool { return strings.Contains(p.log.String(), "became a dead letter") })
		p.enqueue(Shipped{"next"})
		s.eventually("the one worker goes on", func() bool { return len(s.effects()) > 0 })
		dead := p.deadLetters()
		require.Len(t, dead, 1)
		assert.Contains(t, dead[0].Error, "runtime.Goexit")
		assert.Equal(t, 2, dead[0].Attempts)

		require.NoError(t, p.Broadcast(t.Context(), []byte("x")))
		s.settle()
		assert.Equal(t, []string{"next"}, s.effects())
		assert.Len(t, heard.all(), 1)
	})
}

func TestAnAnswerIsADeadLetterAtOnce(t *testing.T) {
	on(t, func(t *testing.T, s *site) {
		missing := errors.New("missing")
		errs := map[string]error{"answer": fmt.Errorf("shipping: %w", missing), "fault": errors.Join(missing, errors.New("no disk"))}
		p := s.process()
		p.config.Attempts = 2
		p.start(fx.Supply([]handler.Answer{{Err: missing}}), provide(handle(func(_ context.Context, c Ship) error { return errs[c.Order] })))
		p.enqueue(Ship{"answer"}, Ship{"fault"})
		attempts := map[string]int{}
		for _, dead := range p.awaitDeadLetters(2) {
			attempts[map[bool]string{false: "answer", true: "fault"}[strings.Contains(dead.Error, "no disk")]] = dead.Attempts
		}
		assert.Equal(t, map[string]int{"answer": 1, "fault": 2}, attempts)
	}, "sqlite")
}

type patient struct{ command[Shipped] }

func (patient) TimeoutPolicy() resilience.Timeout { return resilience.Timeout{Limit: time.Hour} }

func TestHandlersOwnLongerTimeoutHolds(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var left journal
	note := func(ctx context.Context) error {
		deadline, _ := ctx.Deadline()
		left.add(time.Until(deadline).Round(5 * time.Minute))
		return nil
	}
	p := s.process()
	feed := subscribe(p, Shipped{}, policies, provide(handle(func(ctx context.Context, _ Ship) error { return note(ctx) })),
		provide(patient{handle(func(ctx context.Context, _ Shipped) error { return note(ctx) })}))
	require.NoError(t, feed(shippedEnvelope, false))
	p.enqueue(Shipped{}, Ship{})
	assert.ElementsMatch(t, []string{"1h0m0s", "1h0m0s", "5m0s"}, left.await(s, 3))
}

type (
	rateLimited      struct{ command[Ship] }
	bulkheaded       struct{ command[Ship] }
	broken           struct{ command[Ship] }
	brokenAndRetried struct{ broken }
)

func (rateLimited) RateLimitPolicy() resilience.RateLimit {
	return resilience.RateLimit{Calls: 1, Per: 200 * time.Millisecond}
}
func (bulkheaded) BulkheadPolicy() resilience.Bulkhead { return resilience.Bulkhead{Calls: 1} }
func (broken) BreakerPolicy() resilience.Breaker {
	return resilience.Breaker{Failures: 1, Cooldown: 300 * time.Millisecond}
}
func (brokenAndRetried) RetryPolicy() resilience.Retry {
	return resilience.Retry{Delay: time.Millisecond}
}

func TestMessageThatIsTurnedAwayWaitsAndUsesNoAttempt(t *testing.T) {
	t.Parallel()
	for name, wrap := range map[string]func(command[Ship]) fx.Option{
		"rate limit": func(c command[Ship]) fx.Option { return provide(rateLimited{c}) },
		"bulkhead":   func(c command[Ship]) fx.Option { return provide(bulkheaded{c}) },
		"breaker":    func(c command[Ship]) fx.Option { return provide(broken{c}) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, "pgx")
			p := s.process()
			p.config.Attempts = 1
			p.start(policies, wrap(handle(func(ctx context.Context, c Ship) error {
				if c.Order == "fails" {
					return errBoom
				}
				if name == "bulkhead" {
					s.eventually("another is turned away", func() bool { return strings.Contains(p.log.String(), "turned away") })
				}
				return p.ship(ctx, c)
			})))
			if name == "breaker" {
				s.eventually("the breaker is open", func() bool {
					return strings.Contains(fmt.Sprint(bus.Send(t.Context(), p.bus, Ship{"fails"})), resilience.ErrBreakerOpen.Error())
				})
			}
			require.NoError(t, p.run(func(ctx context.Context) error {
				for _, order := range []string{"a", "b", "c", "d"} {
					require.NoError(t, p.Enqueue(ctx, Ship{order}))
				}
				return nil
			}))
			s.settle()
			assert.Equal(t, []string{"a", "b", "c", "d"}, s.effects())
			assert.Empty(t, s.column(`SELECT id FROM river_job WHERE attempt <> 1 OR errors IS NOT NULL`))
		})
	}
}

func TestMessageWhoseOwnFailuresOpenTheBreakerEndsAsADeadLetter(t *testing.T) {
	t.Parallel()
	p := newSite(t, "sqlite").process()
	p.config.Attempts = 2
	p.start(policies, provide(brokenAndRetried{broken{handle(func(context.Context, Ship) error { return errBoom })}}))
	p.enqueue(Ship{})
	assert.Contains(t, p.awaitDeadLetters(1)[0].Error, "boom")
}

func TestRefusalFromInsideTheHandlerWaitsButNotForEver(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var runs journal
	p := s.process()
	p.config.Attempts = 1
	p.start(provide(handle(func(_ context.Context, c Ship) error {
		if runs.add(c.Order); c.Order == "also fails" {
			return errors.Join(errBoom, resilience.ErrBreakerOpen)
		}
		return fmt.Errorf("mailing: %w", resilience.ErrRateLimited)
	})))
	p.enqueue(Ship{"also fails"})
	p.awaitDeadLetters(1)
	assert.Len(t, runs.all(), 1)

	p.enqueue(Ship{"waits"})
	runs.await(s, 3)
	s.eventually("it has waited too often", func() bool {
		s.exec(`UPDATE river_job SET metadata = jsonb('{"snoozes":50}') WHERE state = 'available'`)
		return len(p.deadLetters()) == 2
	})
}

func TestReplayOfAJobThatWasCancelledInRiverHasAllItsAttempts(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var runs atomic.Int32
	p := s.process()
	failsTwice := provide(handle(func(ctx context.Context, c Ship) error {
		if runs.Add(1) < 3 {
			return errBoom
		}
		return p.ship(ctx, c)
	}))
	p.start(failsTwice)
	require.NoError(t, p.EnqueueAfter(t.Context(), time.Hour, Ship{"a"}))
	operator, err := river.NewClient(riverpgxv5.New(p.pool), new(river.Config))
	require.NoError(t, err)
	p.stop() // River also announces the cancellation, which could reach the worker after the replay
	_, err = operator.JobCancel(t.Context(), 1)
	require.NoError(t, err)
	p = s.process().start(failsTwice)
	require.NoError(t, p.Replay(t.Context(), p.awaitDeadLetters(1)[0].ID))
	s.settle()
	assert.Equal(t, []string{"a"}, s.effects())
}
