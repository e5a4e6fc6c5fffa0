package lifecycle_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

const phases = int(lifecycle.Connections-lifecycle.EntryPoints) + 1

func heed(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func timeLeft(ctx context.Context) time.Duration {
	deadline, _ := ctx.Deadline()
	return time.Until(deadline)
}

type quiet struct{ *testing.T }

func (quiet) Logf(string, ...any) {}

// stopWithin stops an application with a part in each phase. It returns the time that
// each part was given, and then the time that a dependency's hook was.
func stopWithin(t *testing.T, timeout time.Duration, stop func(context.Context, lifecycle.Phase) error) ([]time.Duration, error) {
	t.Helper()
	given := make(chan time.Duration, phases+1)
	lc := fxtest.NewLifecycle(quiet{t}) // an fx.App listens for signals, which a bubble cannot
	lc.Append(fx.StopHook(func(ctx context.Context) { given <- timeLeft(ctx) }))
	order := lifecycle.New()
	for phase := range lifecycle.Phase(phases) {
		lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints+phase, nil, func(ctx context.Context) error {
			given <- timeLeft(ctx)
			return stop(ctx, phase)
		})))
	}
	require.NoError(t, lc.Start(t.Context()))
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	err := lc.Stop(ctx)
	var times []time.Duration
	for len(given) > 0 {
		times = append(times, <-given)
	}
	return times, err
}

func TestSlowPhasesLeaveTimeForAllThatFollows(t *testing.T) {
	for _, timeout := range []time.Duration{time.Second, fx.DefaultTimeout} {
		for slow := 1; slow < 1<<phases; slow++ { // each set of phases
			for _, deaf := range []bool{false, true} {
				synctest.Test(t, func(t *testing.T) {
					given, err := stopWithin(t, timeout, func(ctx context.Context, phase lifecycle.Phase) error {
						if slow&(1<<phase) == 0 {
							return nil
						}
						if deaf {
							ctx = t.Context()
						}
						return heed(ctx)
					})
					require.ErrorIs(t, err, context.DeadlineExceeded)
					if deaf {
						assert.ErrorContains(t, err, "did not stop in time")
					}
					require.Len(t, given, phases+1)
					assert.Greater(t, given[0], timeout*6/10)
					for _, left := range given {
						assert.GreaterOrEqual(t, left, timeout/40)
					}
					assert.GreaterOrEqual(t, given[phases], timeout*15/100)
				})
			}
		}
	}
}

func TestLongTimeoutGoesToTheWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		given, err := stopWithin(t, time.Hour, func(context.Context, lifecycle.Phase) error { return nil })
		require.NoError(t, err)
		assert.Equal(t, time.Hour-5625*time.Millisecond, given[0])
	})
}

func TestLatePartIsWaitedForWhileTimeIsLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := stopWithin(t, fx.DefaultTimeout, func(ctx context.Context, phase lifecycle.Phase) error {
			if phase != lifecycle.Workers {
				return nil
			}
			<-ctx.Done()
			time.Sleep(time.Second)
			return errBoom
		})
		assert.ErrorIs(t, err, errBoom)
	})
}

func TestStopWithoutHooksSharesAllTheTimeAndWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		order := lifecycle.New()
		var given time.Duration
		order.Add(lifecycle.Workers, nil, heed)
		order.Add(lifecycle.Relays, nil, func(ctx context.Context) error {
			given = timeLeft(ctx)
			time.Sleep(time.Minute)
			return errBoom
		})
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		assert.ErrorIs(t, order.Stop(ctx), errBoom)
		assert.Equal(t, 500*time.Millisecond, given)
	})
}

func TestPartDoesNotStartWhileItIsStillStopping(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, stop := lifecycle.New().Add(lifecycle.Workers, func(context.Context) error { return nil },
			func(context.Context) error { return heed(t.Context()) })
		require.NoError(t, start(t.Context()))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorContains(t, stop(ctx), "the workers did not stop in time")
		assert.ErrorContains(t, start(ctx), "still stopping")
	})
}
