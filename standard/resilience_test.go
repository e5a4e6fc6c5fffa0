package standard_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/tags"
)

type (
	retryOf     resilience.Retry
	timeoutOf   resilience.Timeout
	breakerOf   resilience.Breaker
	rateLimitOf resilience.RateLimit
	bulkheadOf  resilience.Bulkhead
)

func (p retryOf) RetryPolicy() resilience.Retry             { return resilience.Retry(p) }
func (p timeoutOf) TimeoutPolicy() resilience.Timeout       { return resilience.Timeout(p) }
func (p breakerOf) BreakerPolicy() resilience.Breaker       { return resilience.Breaker(p) }
func (p rateLimitOf) RateLimitPolicy() resilience.RateLimit { return resilience.RateLimit(p) }
func (p bulkheadOf) BulkheadPolicy() resilience.Bulkhead    { return resilience.Bulkhead(p) }

type (
	tuned struct {
		doer[tuned]
		retryOf
	}
	timed struct {
		doer[timed]
		tags.Retry
		timeoutOf
	}
	fused[Tag any] struct {
		doer[Tag]
		breakerOf
	}
	limited[Tag any] struct {
		doer[Tag]
		rateLimitOf
	}
	bounded[Tag any] struct {
		doer[Tag]
		bulkheadOf
	}
	retriedList struct {
		lister[plain]
		tags.Retry
	}
	retriedQuery struct {
		asker[plain]
		tags.Retry
	}
)

// attempts returns how often w ran, and the call's error.
func attempts[Tag any](ctx context.Context, a *app, w work) (n int, err error) {
	err = send[Tag](ctx, a, func(ctx context.Context) error { n++; return w(ctx) })
	return n, err
}

func TestRetryBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(zero[retried]))
		firstWaits := map[time.Duration]bool{}
		for range 20 {
			var at []time.Time
			require.Equal(t, errBoom, send[retried](t.Context(), a, func(context.Context) error { at = append(at, time.Now()); return errBoom }))
			require.Len(t, at, 3)
			assert.InDelta(t, 50*time.Millisecond, at[1].Sub(at[0]), float64(25*time.Millisecond))
			assert.InDelta(t, 100*time.Millisecond, at[2].Sub(at[1]), float64(50*time.Millisecond))
			firstWaits[at[1].Sub(at[0])] = true
		}
		assert.Greater(t, len(firstWaits), 1, "no jitter")
	})
}

func TestWhatIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(zero[retried], given(tuned{retryOf: retryOf{Attempts: 5, If: func(err error) bool { return errors.Is(err, errBoom) }}})))
		for cause, want := range map[error]int{
			nil: 1, context.Canceled: 3, // not the caller's
			validate.ErrInvalid: 1, authorize.ErrDenied: 1, transaction.ErrCommit: 1, fmt.Errorf("wrapped: %w", resilience.Permanent(errBoom)): 1,
		} {
			n, err := attempts[retried](t.Context(), a, returning(cause))
			assert.Equal(t, []any{want, cause}, []any{n, err})
		}
		require.ErrorIs(t, resilience.Permanent(errBoom), errBoom)
		require.NoError(t, resilience.Permanent(nil))

		n, _ := attempts[retried](t.Context(), a, explode)
		assert.Equal(t, 1, n)
		n, _ = attempts[tuned](t.Context(), a, returning(errBoom))
		assert.Equal(t, 5, n)
		n, _ = attempts[tuned](t.Context(), a, returning(errHandled))
		assert.Equal(t, 1, n)
	})
}

func TestRetryAndCancellation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(zero[retried]))
		for _, outcome := range []error{nil, errBoom} {
			ctx, cancel := context.WithCancel(t.Context())
			n, err := attempts[retried](ctx, a, func(context.Context) error { cancel(); return outcome })
			assert.Equal(t, []any{1, outcome}, []any{n, err}, "the handler's outcome stands")
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		n, err := attempts[retried](ctx, a, returning(errBoom))
		assert.Equal(t, 1, n)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.ErrorIs(t, err, errBoom)
	})
}

func TestEachAttemptStartsAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := interceptor.NewKey[int]("attempt")
		attempt, hooks := 0, 0
		inside := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, w do[timed]) (context.Context, error) {
			_, leftOver := key.Get(call)
			assert.False(t, leftOver)
			attempt++
			key.Set(call, attempt)
			call.SetMessage(do[timed](func(ctx context.Context) error {
				transaction.AfterCommit(ctx, func(context.Context) error { hooks++; return nil })
				return w(ctx)
			}))
			return ctx, nil
		})
		outside := interceptor.After(func(_ context.Context, call *interceptor.Invocation, _ do[timed]) error {
			last, _ := key.Get(call)
			assert.Equal(t, 3, last)
			return nil
		})
		l := newLedger(t, fxweave.Provide(given(timed{timeoutOf: timeoutOf{Limit: time.Second}})), fxweave.Contribute(
			contributor.New("inside", inside, contributor.Precedence(resilience.RetryPrecedence+1)), contributor.New("outside", outside)))

		require.NoError(t, send[timed](t.Context(), l.app, func(ctx context.Context) error {
			deadline, _ := ctx.Deadline()
			assert.Equal(t, time.Second, time.Until(deadline))
			if err := l.insert(ctx); err != nil || attempt == 3 {
				return err
			}
			return hang(ctx)
		}))
		assert.Equal(t, []int{3, 1, 1}, []int{attempt, hooks, l.rows()})
	})
}

func TestNothingIsRetriedInsideATransaction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		nestedRetry := fxweave.Provide(given(tuned{retryOf: retryOf{Nested: true}}))
		for a, want := range map[*app]int{start(t, nestedRetry): 3, newLedger(t, nestedRetry).app: 1} {
			n := 0
			require.ErrorIs(t, nestedIn(t.Context(), a, do[tuned](func(context.Context) error { n++; return errBoom })), errBoom)
			assert.Equal(t, want, n)
		}
	})
}

func TestStreamIsRetriedUntilItYields(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, n := start(t, fxweave.Provide(zero[retriedList])), 0
		var seen []string
		for item, err := range bus.Stream[int](t.Context(), a.bus, list[plain](func(yield func(int, error) bool) {
			if n++; n == 1 || yield(n, nil) {
				yield(0, errBoom)
			}
		})) {
			seen = append(seen, fmt.Sprint(item, err))
		}
		assert.Equal(t, []string{"2 <nil>", "0 boom"}, seen)
	})
}

func TestTimeoutWaitsForTheHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handler := fxweave.Provide(given(timed{timeoutOf: timeoutOf{Limit: time.Second}}))
		l, began := newLedger(t, handler), time.Now()
		deaf := func(context.Context) error { time.Sleep(time.Minute); return nil }
		err := send[timed](t.Context(), l.app, func(ctx context.Context) error { return errors.Join(l.insert(ctx), deaf(ctx)) })
		require.ErrorIs(t, err, resilience.ErrTimeout)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.GreaterOrEqual(t, time.Since(began), 3*time.Minute)
		assert.Zero(t, l.rows())

		// Work that stands is never reported as timed out, or a retry would repeat it.
		require.NoError(t, send[timed](t.Context(), start(t, handler), deaf))
		require.NoError(t, send[timed](t.Context(), l.app, func(ctx context.Context) error { transaction.AfterCommit(ctx, deaf); return l.insert(ctx) }))
		assert.Equal(t, 1, l.rows())

		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		require.NotErrorIs(t, send[timed](ctx, l.app, hang), resilience.ErrTimeout, "the caller's deadline")
	})
}

func TestBreaker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := breakerOf{Name: "payments", Failures: 2, Cooldown: time.Minute, If: func(err error) bool { return !errors.Is(err, errHandled) }}
		a := start(t, fxweave.Provide(given(fused[int]{breakerOf: shared}), given(fused[string]{breakerOf: shared}), zero[fused[bool]]))
		runs := func(w work) bool { return !errors.Is(send[int](t.Context(), a, w), resilience.ErrBreakerOpen) }
		neutral := func() {
			ctx, cancel := context.WithCancel(t.Context())
			require.ErrorIs(t, send[int](ctx, a, func(context.Context) error { cancel(); return ctx.Err() }), context.Canceled)
			assert.True(t, runs(returning(validate.ErrInvalid)))
		}

		assert.True(t, runs(returning(errBoom)) && runs(returning(errHandled)) && runs(returning(errBoom)), "a success in between")
		neutral()
		require.Error(t, send[string](t.Context(), a, explode))
		assert.False(t, runs(returning(nil)), "the neutral calls neither opened it nor reset it")
		require.NoError(t, send[bool](t.Context(), a, returning(nil)), "another breaker")

		time.Sleep(time.Minute)
		neutral()
		assert.True(t, runs(func(context.Context) error { assert.False(t, runs(returning(nil)), "a second trial"); return errBoom }))
		assert.False(t, runs(returning(nil)))

		time.Sleep(time.Minute)
		assert.True(t, runs(returning(nil)) && runs(returning(errBoom)) && runs(returning(nil)))
	})
}

type fusedList struct {
	lister[plain]
	breakerOf
}

func TestConsumersPanicDoesNotOpenTheBreaker(t *testing.T) {
	a := start(t, fxweave.Provide(given(fusedList{breakerOf: breakerOf{Failures: 1}})))
	for range 2 {
		assert.PanicsWithValue(t, "mine", func() {
			for _, err := range bus.Stream[int](t.Context(), a.bus, list[plain](func(yield func(int, error) bool) { yield(1, nil) })) {
				assert.NoError(t, err)
				panic("mine")
			}
		})
	}
}

func TestRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := rateLimitOf{Name: "api", Calls: 2}
		a := start(t, fxweave.Provide(given(limited[int]{rateLimitOf: shared}), given(limited[string]{rateLimitOf: shared}),
			given(limited[bool]{rateLimitOf: rateLimitOf{Calls: 10, MaxWait: time.Second}})))
		require.NoError(t, errors.Join(send[int](t.Context(), a, returning(nil)), send[string](t.Context(), a, returning(nil))))
		require.ErrorIs(t, send[int](t.Context(), a, explode), resilience.ErrRateLimited)
		time.Sleep(time.Second)
		require.NoError(t, send[int](t.Context(), a, returning(nil)))

		began := time.Now()
		for range 11 {
			require.NoError(t, send[bool](t.Context(), a, returning(nil)))
		}
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestBulkhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := bulkheadOf{Name: "reports", Calls: 1, MaxWait: time.Second}
		a := start(t, fxweave.Provide(given(bounded[int]{bulkheadOf: shared}), given(bounded[string]{bulkheadOf: shared})))
		go func() {
			assert.Error(t, send[int](t.Context(), a, func(ctx context.Context) error { time.Sleep(1500 * time.Millisecond); return explode(ctx) }))
		}()
		synctest.Wait()
		require.ErrorIs(t, send[string](t.Context(), a, returning(nil)), resilience.ErrBulkheadFull)
		require.NoError(t, send[string](t.Context(), a, returning(nil)), "the panic gave its place back")
		synctest.Wait()
	})
}

func TestFallback(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asked := 0
		a := start(t, fxweave.Provide(zero[retriedQuery], oneKey[plain],
			given(resilience.Fallback[ask[plain], int]{Func: func(_ context.Context, _ ask[plain], cause error) (int, error) {
				asked++
				return -1, map[bool]error{false: errors.New("no stand-in")}[errors.Is(cause, errBoom)]
			}}),
			given(resilience.CommandFallback[do[plain]]{Func: func(context.Context, do[plain], error) error { return nil }})))
		value := func(n int, err error) int { require.NoError(t, err); return n }

		require.ErrorIs(t, errOf(answer[plain](t.Context(), a, 0, validate.ErrInvalid)), validate.ErrInvalid)
		require.ErrorIs(t, errOf(answer[plain](t.Context(), a, 0, errHandled)), errHandled, "the fallback failed too")
		assert.Equal(t, -1, value(answer[plain](t.Context(), a, 0, errBoom)))
		assert.Equal(t, 2, asked, "once after all the attempts")
		assert.Equal(t, 1, strings.Count(a.log.String(), "error=boom"), "the failure that it hid")
		assert.Equal(t, 7, value(answer[plain](t.Context(), a, 7, nil)), "the stand-in was cached")
		assert.Equal(t, 7, value(answer[plain](t.Context(), a, 8, nil)))

		require.NoError(t, send[plain](t.Context(), a, returning(errBoom)))
	})
}

func TestPoliciesRefuseToStart(t *testing.T) {
	for want, constructors := range map[string][]any{
		"Retry.Attempts is -1":   {given(tuned{retryOf: retryOf{Attempts: -1}})},
		"Retry.MaxDelay is 1ns":  {given(tuned{retryOf: retryOf{MaxDelay: 1}})},
		"Timeout.Limit is 0s":    {zero[timed]},
		"Breaker.Failures is -1": {given(fused[int]{breakerOf: breakerOf{Failures: -1}})},
		"RateLimit.Calls is 0":   {zero[limited[int]]},
		"Bulkhead.Calls is 0":    {zero[bounded[int]]},
		"declare them once":      {given(fused[int]{breakerOf: breakerOf{Name: "x"}}), given(fused[bool]{breakerOf: breakerOf{Name: "x", Failures: 1}})},
		"cannot answer for it":   {given(resilience.Fallback[do[plain], int]{Func: func(context.Context, do[plain], error) (int, error) { return 0, nil }})},
		"has 2 fallbacks":        {zero[resilience.CommandFallback[do[plain]]], zero[resilience.CommandFallback[do[plain]]]},
	} {
		require.ErrorContains(t, refusal(fx.Options(fxweave.Provide(constructors...))), want)
	}
}
