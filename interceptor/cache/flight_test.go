package cache_test

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
)

func inBubble(t *testing.T, test func(t *testing.T, f *fixture, release chan answer)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, newFixture(t, cache.New()), make(chan answer)) })
}

func TestConcurrentMissesShareOneLoad(t *testing.T) {
	for _, want := range []answer{{value: 7}, {err: errBoom}} {
		inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
			var callers []<-chan answer
			for range 20 {
				callers = append(callers, f.begin(t.Context(), release))
			}
			synctest.Wait()
			release <- want
			for _, caller := range callers {
				assert.Equal(t, want, <-caller)
			}
			assert.EqualValues(t, 1, f.loads.Load())
		})
	}
}

func TestOneCancellationFailsNoOtherCaller(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		ctx, cancel := context.WithCancel(t.Context())
		first := f.begin(ctx, release)
		synctest.Wait()
		second, third := f.begin(t.Context(), release), f.begin(ctx, release)
		synctest.Wait()
		cancel()
		require.ErrorIs(t, (<-first).err, context.Canceled)
		require.ErrorIs(t, (<-third).err, context.Canceled)
		release <- answer{value: 7}
		assert.Equal(t, answer{value: 7}, <-second)
		assert.EqualValues(t, 1, f.loads.Load())
	})
}

// The bubble also fails if the load were left running.
func TestLastCallerCancelsTheLoad(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		ctx, cancel := context.WithCancel(t.Context())
		only := f.begin(ctx, release)
		synctest.Wait()
		cancel()
		require.ErrorIs(t, (<-only).err, context.Canceled)
		assert.Equal(t, 2, f.get(t.Context(), "k"))
	})
}

func TestLoadThatRacedAChangeIsNotStored(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		slow := f.begin(t.Context(), release)
		synctest.Wait()
		require.NoError(t, cache.Invalidate(t.Context(), f.cache, number{key: "k"}))
		release <- answer{value: 100}
		assert.Equal(t, answer{value: 100}, <-slow)
		assert.Equal(t, 2, f.get(t.Context(), "k"))
	})
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		slow := f.begin(t.Context(), release)
		synctest.Wait()
		require.NoError(t, cache.Set(t.Context(), f.cache, number{key: "k"}, 42))
		release <- answer{value: 100}
		<-slow
		assert.Equal(t, 42, f.get(t.Context(), "k"))
	})
}

func TestCallerAfterAChangeDoesNotJoinTheOlderLoad(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		slow := f.begin(t.Context(), release)
		synctest.Wait()
		require.NoError(t, cache.Invalidate(t.Context(), f.cache, number{key: "k"}))
		assert.Equal(t, 2, f.get(t.Context(), "k"))
		release <- answer{value: 100}
		<-slow
		assert.Equal(t, 2, f.get(t.Context(), "k"))
	})
}

// Two caches on one store stand for two processes.
func TestCallerDoesNotTakeALoadThatAnotherProcessOvertook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, err := cache.NewMemory(10)
		require.NoError(t, err)
		here, there := newFixture(t, cache.New(cache.WithStore(store))), newFixture(t, cache.New(cache.WithStore(store)))
		release := make(chan answer)
		here.begin(t.Context(), release)
		synctest.Wait()
		require.NoError(t, cache.Invalidate(t.Context(), there.cache, number{key: "k"}))
		late := here.begin(t.Context(), release)
		synctest.Wait()
		release <- answer{value: 1}
		release <- answer{value: 2}
		assert.Equal(t, answer{value: 2}, <-late)
	})
}

func TestPanicReachesTheCallerThatLoaded(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		var other <-chan answer
		defer slog.SetDefault(slog.Default())
		slog.SetDefault(f.log.Logger())
		require.PanicsWithValue(t, "boom", func() {
			_, _ = f.number.Handle(t.Context(), number{"k", func(context.Context) (int, error) {
				other = f.begin(t.Context(), release)
				synctest.Wait()
				panic("boom")
			}})
		})
		require.ErrorContains(t, (<-other).err, "panicked")
		assert.Contains(t, f.log.String(), "flight_test.go", "the stack of the panic")
		assert.Equal(t, 1, f.get(t.Context(), "k"))
	})
}

func TestQueryThatCallsItselfDoesNotWaitForItself(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, _ chan answer) {
		got, err := f.number.Handle(t.Context(), number{"k", func(ctx context.Context) (int, error) { return f.get(ctx, "k") + 10, nil }})
		require.NoError(t, err)
		assert.Equal(t, 11, got)
	})
}

func TestHungLoadDoesNotBlockItsKey(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, release chan answer) {
		ctx, cancel := context.WithCancel(t.Context())
		starter := f.begin(ctx, release)
		synctest.Wait()
		patient := f.begin(t.Context(), release)
		synctest.Wait()
		cancel()
		<-starter
		assert.Equal(t, 2, f.get(t.Context(), "k"))
		release <- answer{value: 1}
		<-patient
	})
}

func TestFullCacheStillMakesOneLoadPerKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, cache.New(cache.MaxEntries(2)))
		var wg sync.WaitGroup
		for n := range 50 {
			wg.Go(func() {
				_, err := f.number.Handle(t.Context(), number{fmt.Sprint(n % 10), func(context.Context) (int, error) {
					time.Sleep(time.Second)
					return int(f.loads.Add(1)), nil
				}})
				assert.NoError(t, err)
			})
		}
		wg.Wait()
		assert.EqualValues(t, 10, f.loads.Load())
	})
}

func TestPanicAfterItsCallerLeftIsLogged(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture, _ chan answer) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := f.number.Handle(ctx, number{"k", func(ctx context.Context) (int, error) { <-ctx.Done(); panic("boom") }})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Contains(t, f.log.String(), "panic=boom")
	})
}

func TestSkipReachesTheEnclosingQueries(t *testing.T) {
	f := newFixture(t, cache.New())
	_, err := f.number.Handle(t.Context(), number{"outer", func(ctx context.Context) (int, error) {
		return f.number.Handle(ctx, number{"inner", func(ctx context.Context) (int, error) { cache.Skip(ctx); return -1, nil }})
	}})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 2}, []int{f.get(t.Context(), "outer"), f.get(t.Context(), "inner")})
}
