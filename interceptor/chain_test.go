package interceptor_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

func TestActBeforeAndAfter(t *testing.T) {
	got, err := query(double, func(ctx context.Context, c *call, next next) error {
		assert.Equal(t, 2, c.Message())
		assert.Nil(t, c.Result())
		c.SetMessage(5)
		require.NoError(t, next(ctx, c))
		result, ok := interceptor.ResultAs[int](c)
		assert.True(t, ok)
		c.SetResult(result + 1)
		return nil
	}).Handle(t.Context(), 2)
	require.NoError(t, err)
	assert.Equal(t, 11, got)
}

func TestSkipNext(t *testing.T) {
	got, err := query(double, func(_ context.Context, c *call, _ next) error { c.SetResult(7); return nil }).Handle(t.Context(), -1)
	require.NoError(t, err)
	assert.Equal(t, 7, got)

	skip := func(context.Context, *call, next) error { return nil }
	require.NoError(t, command(func(context.Context, int) error { return errBoom }, skip).Handle(t.Context(), 1))
}

func TestSuccessWithoutAResultIsAnError(t *testing.T) {
	for name, i := range map[string]interceptor.Func{
		"skipped":   func(context.Context, *call, next) error { return nil },
		"swallowed": func(ctx context.Context, c *call, next next) error { _ = next(ctx, c); return nil },
		"swallowed after a success": func(ctx context.Context, c *call, next next) error {
			for _, n := range []int{1, -1} {
				c.SetMessage(n)
				_ = next(ctx, c)
			}
			return nil
		},
	} {
		_, err := query(double, pass, i, pass).Handle(t.Context(), -1)
		require.ErrorIs(t, err, interceptor.ErrNoResult, name)
		require.ErrorContains(t, err, `"i1"`, name)
	}
}

func TestCallNextAgain(t *testing.T) {
	got, err := query(double, func(ctx context.Context, c *call, next next) error {
		require.ErrorIs(t, next(ctx, c), errBoom)
		c.SetMessage(3)
		return next(ctx, c)
	}, pass).Handle(t.Context(), -1)
	require.NoError(t, err)
	assert.Equal(t, 6, got)
}

func TestReplacedMessageDoesNotLeakOutward(t *testing.T) {
	var seen []int
	times := func(factor int) interceptor.Func {
		return func(ctx context.Context, c *call, next next) error {
			want := c.Message().(int) * factor
			c.SetMessage(0)
			c.SetMessage(want)
			require.NoError(t, next(ctx, c))
			assert.Equal(t, want, c.Message())
			return next(ctx, c)
		}
	}
	require.NoError(t, command(func(_ context.Context, n int) error { seen = append(seen, n); return nil },
		times(2), pass, times(100)).Handle(t.Context(), 5))
	assert.Equal(t, []int{1000, 1000, 1000, 1000}, seen)
}

// Whatever is running at the time, a call made with one link's context skips that
// link and no other.
func TestOnlyTheCallingInterceptorIsMuted(t *testing.T) {
	const links = 70
	for caller := range links {
		var kept context.Context
		var nestedRuns []int
		c := chain(slices.Repeat([]interceptor.Func{pass}, links)...)
		for n := range c.Links {
			c.Links[n].Nested = n != 3
			c.Links[n].Interceptor = interceptor.Func(func(ctx context.Context, c *call, next next) error {
				if c.Depth() > 0 {
					nestedRuns = append(nestedRuns, n)
				} else if n == caller {
					kept = ctx
				}
				if n == 20 {
					ctx = context.WithoutCancel(ctx)
				}
				return next(ctx, c)
			})
		}
		h := interceptor.WrapCommand(commandFunc[work](func(ctx context.Context, w work) error { return w(ctx) }), c)
		require.NoError(t, h.Handle(t.Context(), func(context.Context) error { return h.Handle(kept, idle) }))
		var want []int
		for n := range links {
			if n != caller && n != 3 {
				want = append(want, n)
			}
		}
		require.Equal(t, want, nestedRuns, caller)
	}
}

func TestWrongTypeNamesTheInterceptor(t *testing.T) {
	ran := false
	spy := func(ctx context.Context, n int) (int, error) { ran = true; return double(ctx, n) }
	for name, c := range map[string]struct {
		i   interceptor.Func
		ran bool
	}{
		"result after next":   {func(ctx context.Context, c *call, next next) error { _ = next(ctx, c); c.SetResult("x"); return nil }, true},
		"result before next":  {func(ctx context.Context, c *call, next next) error { c.SetResult("x"); return next(ctx, c) }, false},
		"nil for an int":      {func(_ context.Context, c *call, _ next) error { c.SetResult(nil); return nil }, false},
		"message before next": {func(ctx context.Context, c *call, next next) error { c.SetMessage("x"); return next(ctx, c) }, false},
	} {
		for _, links := range [][]interceptor.Func{{pass, c.i}, {pass, c.i, pass}} {
			ran = false
			_, err := query(spy, links...).Handle(t.Context(), 1)
			require.ErrorIs(t, err, interceptor.ErrWrongType, name)
			require.ErrorContains(t, err, `interceptor "i1"`, name)
			assert.Equal(t, c.ran, ran, name)
		}
	}

	err := command(func(context.Context, int) error { return nil },
		func(_ context.Context, c *call, _ next) error { c.SetResult(1); return errBoom }).Handle(t.Context(), 1)
	require.ErrorContains(t, err, "has no result")
	require.ErrorIs(t, err, errBoom)
}

func TestNilIsAResultWhereGoAllowsIt(t *testing.T) {
	got, err := query(func(context.Context, int) ([]int, error) { return []int{1}, nil },
		func(_ context.Context, c *call, _ next) error { c.SetResult(nil); return nil }).Handle(t.Context(), 1)
	require.NoError(t, err)
	assert.Nil(t, got)
}

func TestForksRunInParallel(t *testing.T) {
	got, err := query(double, func(ctx context.Context, c *call, next next) error {
		var wg sync.WaitGroup
		forks := []*call{c.Fork(), c.Fork()}
		for n, fork := range forks {
			fork.SetMessage(10 + n)
			wg.Go(func() { assert.NoError(t, next(ctx, fork)) })
		}
		wg.Wait()
		assert.Equal(t, []any{1, nil, 20}, []any{c.Message(), c.Result(), forks[0].Result()})
		c.Adopt(forks[1])
		return nil
	}, pass).Handle(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, 22, got)
}

func TestForkOutlivesItsInterceptor(t *testing.T) {
	returned, depth := make(chan struct{}), make(chan int)
	h := command(func(ctx context.Context, _ int) error {
		<-returned
		d, running := nested.Depth(ctx)
		assert.True(t, running)
		depth <- d
		return nil
	}, func(ctx context.Context, c *call, next next) error {
		go func(fork *call) { assert.NoError(t, next(ctx, fork)) }(c.Fork())
		return nil
	})
	require.NoError(t, h.Handle(t.Context(), 1))
	close(returned)
	assert.Equal(t, 0, <-depth)
}

func TestContextEndsWithAPanic(t *testing.T) {
	var kept context.Context
	h := command(func(ctx context.Context, _ int) error { kept = ctx; panic("boom") }, pass)
	require.PanicsWithValue(t, "boom", func() { _ = h.Handle(t.Context(), 1) })
	_, running := nested.Depth(kept)
	assert.False(t, running)
}

func TestContextKeepsValuesAndCancellation(t *testing.T) {
	type key struct{}
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "value"))
	err := command(func(ctx context.Context, _ int) error {
		assert.Equal(t, "value", ctx.Value(key{}))
		derived, stop := context.WithCancel(ctx)
		defer stop()
		cancel()
		return derived.Err()
	}, pass).Handle(ctx, 1)
	require.ErrorIs(t, err, context.Canceled)
}

func TestOneAllocationHoweverLongTheChainAndOneMoreForNestedLinks(t *testing.T) {
	type big struct{ A, B, C string }
	for _, length := range []int{0, 1, 5, 64} {
		for _, nestedLinks := range []bool{false, true} {
			c := chain(slices.Repeat([]interceptor.Func{pass}, length)...)
			for n := range c.Links {
				c.Links[n].Nested = nestedLinks
			}
			inner := interceptor.WrapQuery(queryFunc[big, big](func(_ context.Context, b big) (big, error) { return b, nil }), c)
			outer := interceptor.WrapCommand(commandFunc[big](func(ctx context.Context, b big) error {
				_, err := inner.Handle(ctx, b)
				return err
			}), c)
			ctx, label := t.Context(), fmt.Sprint(length, nestedLinks)
			each := 1
			if nestedLinks && length > 0 {
				each++
			}
			assert.InDelta(t, each, testing.AllocsPerRun(100, func() { _, _ = inner.Handle(ctx, big{A: "a"}) }), 0, label)
			assert.InDelta(t, 2*each, testing.AllocsPerRun(100, func() { _ = outer.Handle(ctx, big{A: "a"}) }), 0, label)
		}
	}
}
