package standard_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/nested"
)

// inner returns work that calls the handler of do[plain]'s twin, which has the policy under test.
func inner(a *app, w ...work) work {
	return func(ctx context.Context) error { return send[int](ctx, a, steps(w...)) }
}

func TestTrialCallIsNotFailedByItsOwnNestedCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(given(fused[int]{breakerOf: breakerOf{Failures: 1, Cooldown: time.Second, Nested: true}})))
		stranger := func(context.Context) error {
			assert.ErrorIs(t, inner(a)(t.Context()), resilience.ErrBreakerOpen)
			return nil
		}
		require.ErrorIs(t, inner(a, returning(errBoom))(t.Context()), errBoom)
		time.Sleep(2 * time.Second)
		var kept context.Context
		require.ErrorIs(t, inner(a, func(ctx context.Context) error { kept = ctx; return nil }, inner(a), stranger, returning(errBoom))(t.Context()), errBoom)
		require.ErrorIs(t, inner(a)(kept), resilience.ErrBreakerOpen, "the nested call's success decided nothing, and the trial is over")

		time.Sleep(2 * time.Second)
		require.NoError(t, inner(a, inner(a, inner(a)))(t.Context()))
		require.NoError(t, inner(a)(t.Context()))
	})
}

func TestBulkheadLendsItsPlaceToNestedCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(given(bounded[int]{bulkheadOf: bulkheadOf{Calls: 1, MaxWait: time.Minute, Nested: true}})))
		var running atomic.Int32
		alone := func(context.Context) error {
			defer running.Add(-1)
			assert.EqualValues(t, 1, running.Add(1))
			time.Sleep(time.Second)
			return nil
		}
		for range 2 { // the second finds the place free again
			require.NoError(t, inner(a, inner(a, inner(a)), func(ctx context.Context) error {
				var wg sync.WaitGroup
				for range 3 {
					wg.Go(func() { assert.NoError(t, inner(a, alone)(ctx)) })
				}
				wg.Wait()
				assert.ErrorIs(t, inner(a)(nested.Detach(ctx)), resilience.ErrBulkheadFull)
				return nil
			})(t.Context()))
		}
	})
}

func TestBulkheadLendsItsPlaceToHooksAndCompensations(t *testing.T) {
	policy := bulkheadOf{Name: "shared", Calls: 1}
	a := start(t, fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))),
		fxweave.Provide(given(bounded[int]{bulkheadOf: policy}), given(bounded[string]{bulkheadOf: policy})))
	var got []error
	other := func(ctx context.Context) error {
		got = append(got, send[string](ctx, a, returning(nil)))
		assert.ErrorIs(t, send[string](nested.Detach(ctx), a, returning(nil)), resilience.ErrBulkheadFull)
		return nil
	}
	require.NoError(t, inner(a, func(ctx context.Context) error { transaction.AfterCommit(ctx, other); return nil })(t.Context()))
	require.ErrorIs(t, inner(a, func(ctx context.Context) error { return undo.Register(ctx, other) }, returning(errBoom))(t.Context()), errBoom)
	assert.Equal(t, []error{nil, nil}, got)
}

func TestBorrowerThatOutlastsItsLenderKeepsThePlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, release := start(t, fxweave.Provide(given(bounded[int]{bulkheadOf: bulkheadOf{Calls: 1, Nested: true}}))), make(chan struct{})
		require.NoError(t, inner(a, func(ctx context.Context) error {
			go func() { assert.NoError(t, inner(a, func(context.Context) error { <-release; return nil })(ctx)) }()
			synctest.Wait()
			return nil
		})(t.Context()))
		require.ErrorIs(t, inner(a)(t.Context()), resilience.ErrBulkheadFull)
		close(release)
		synctest.Wait()
		require.NoError(t, inner(a)(t.Context()))
	})
}

func TestRateLimitLetsOneNestedCallThroughOnItsCallersPermit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(given(limited[int]{rateLimitOf: rateLimitOf{Calls: 1, Nested: true}})))
		require.NoError(t, inner(a, inner(a, inner(a)))(t.Context()))
		require.ErrorIs(t, inner(a)(t.Context()), resilience.ErrRateLimited)
		time.Sleep(2 * time.Second)
		require.ErrorIs(t, inner(a, inner(a), inner(a))(t.Context()), resilience.ErrRateLimited, "a loop does not get round the limit")
	})
}

type hurriedQuery struct {
	asker[hurriedQuery]
	timeoutOf
}

func TestCallerKeepsItsTimeoutBesideANestedLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(t, fxweave.Provide(given(hurriedQuery{timeoutOf: timeoutOf{Limit: time.Second}}), oneKey[hurriedQuery], zero[asker[plain]]))
		slow := func(ctx context.Context) (int, error) {
			return bus.Ask[int](ctx, a.bus, ask[hurriedQuery](func(ctx context.Context) (int, error) {
				select {
				case <-ctx.Done():
					return 0, ctx.Err()
				case <-time.After(time.Minute):
					return 1, nil
				}
			}))
		}
		var wg sync.WaitGroup
		defer wg.Wait()
		wg.Go(func() { assert.NoError(t, errOf(bus.Ask[int](t.Context(), a.bus, ask[plain](slow)))) })
		synctest.Wait()
		require.ErrorIs(t, errOf(slow(t.Context())), resilience.ErrTimeout)
	})
}
