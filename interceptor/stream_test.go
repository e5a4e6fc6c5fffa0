package interceptor_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

type streamFunc func(context.Context, int) iter.Seq2[int, error]

func (f streamFunc) Handle(ctx context.Context, n int) iter.Seq2[int, error] { return f(ctx, n) }

// countTo yields 1 to n. It fails at 4, and panics at once if n is negative.
func countTo(_ context.Context, n int) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		if n < 0 {
			panic("boom")
		}
		for i := 1; i <= n; i++ {
			var err error
			if i == 4 {
				err = errBoom
			}
			if !yield(i, err) {
				return
			}
		}
	}
}

func stream(interceptors ...interceptor.Func) handler.Stream[int, int] {
	return interceptor.WrapStream(streamFunc(countTo), chain(interceptors...))
}

func collect[T any](items iter.Seq2[T, error]) (all []T, errs error) {
	for item, err := range items {
		if errs = errors.Join(errs, err); err == nil {
			all = append(all, item)
		}
	}
	return all, errs
}

func TestChainSpansTheIteration(t *testing.T) {
	var seen []string
	h := stream(func(ctx context.Context, c *call, next next) (err error) {
		seen = append(seen, "begin")
		defer func() { seen = append(seen, fmt.Sprint("end ", err)) }()
		return next(ctx, c)
	})
	consume := func(n int, body func(item int) bool) []string {
		seen = nil
		for item, err := range h.Handle(t.Context(), n) {
			if seen = append(seen, fmt.Sprint(item, err)); !body(item) {
				break
			}
		}
		return seen
	}
	all := func(int) bool { return true }

	h.Handle(t.Context(), 2)
	assert.Empty(t, seen, "a stream that is never ranged over")
	assert.Equal(t, []string{"begin", "1 <nil>", "2 <nil>", "end <nil>"}, consume(2, all))
	assert.Equal(t, []string{"begin", "1 <nil>", "end <nil>"}, consume(3, func(int) bool { return false }))
	assert.Equal(t, []string{"begin", "1 <nil>", "2 <nil>", "3 <nil>", "end boom", "0 boom"}, consume(9, all))
	assert.PanicsWithValue(t, "boom", func() { consume(-1, all) })
	assert.Equal(t, []string{"begin", "end <nil>"}, seen)
}

func TestPullAndStop(t *testing.T) {
	ended := false
	pull, stop := iter.Pull2(stream(func(ctx context.Context, c *call, next next) error {
		defer func() { ended = true }()
		return next(ctx, c)
	}).Handle(t.Context(), 3))
	item, err, _ := pull()
	require.NoError(t, err)
	assert.Equal(t, []any{1, false}, []any{item, ended})
	stop()
	assert.True(t, ended)
}

func each[T any](fn func(T) (T, error)) interceptor.Func {
	return func(ctx context.Context, c *call, next next) error { return interceptor.NextItems(ctx, c, next, fn) }
}

func TestCountMapAndFilterItems(t *testing.T) {
	count := 0
	items, err := collect(stream(
		each(func(item any) (any, error) { count++; return item.(int) + 1, nil }),
		each(func(item int) (int, error) {
			if item == 2 {
				return 0, interceptor.Drop
			}
			return 10 * item, nil
		})).Handle(t.Context(), 3))
	require.NoError(t, err)
	assert.Equal(t, []int{11, 31}, items)
	assert.Equal(t, 2, count)

	got, err := query(double, each(func(int) (int, error) { return 0, errBoom })).Handle(t.Context(), 1)
	require.NoError(t, err, "a query has no items")
	assert.Equal(t, 2, got)
}

func TestItemFunctionFailsTheStream(t *testing.T) {
	for i, want := range map[*interceptor.Func]error{
		new(each(func(int) (int, error) { return 0, errBoom })):     errBoom,
		new(each(func(s string) (string, error) { return s, nil })): interceptor.ErrWrongType,
		new(each(func(any) (any, error) { return "text", nil })):    interceptor.ErrWrongType,
	} {
		items, err := collect(stream(*i).Handle(t.Context(), 3))
		require.ErrorIs(t, err, want)
		assert.Empty(t, items)
	}
}

func TestCallingNextAgainAfterABreakYieldsNothing(t *testing.T) {
	seen := 0
	for _, err := range stream(func(ctx context.Context, c *call, next next) error {
		return errors.Join(next(ctx, c), next(ctx, c.Fork()))
	}).Handle(t.Context(), 3) {
		require.NoError(t, err)
		seen++
		break
	}
	assert.Equal(t, 1, seen)
}

func TestConsumersPanicCannotBeSwallowed(t *testing.T) {
	h := stream(func(ctx context.Context, c *call, next next) error {
		defer func() { _ = recover() }()
		return next(ctx, c)
	})
	assert.PanicsWithValue(t, "mine", func() {
		for _, err := range h.Handle(t.Context(), 3) {
			require.NoError(t, err)
			panic("mine")
		}
	})
}

func TestLoopBodyIsNotNestedInTheStream(t *testing.T) {
	depth := query(func(ctx context.Context, _ int) (int, error) { d, _ := nested.Depth(ctx); return d, nil })
	h := interceptor.WrapStream(streamFunc(func(ctx context.Context, _ int) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) { yield(depth.Handle(ctx, 0)) }
	}), chain(pass))
	var depths []int
	for inside, err := range h.Handle(t.Context(), 0) {
		require.NoError(t, err)
		outside, err := depth.Handle(t.Context(), 0)
		require.NoError(t, err)
		depths = append(depths, inside, outside)
	}
	assert.Equal(t, []int{1, 0}, depths)
}

func TestNilSequenceIsAnError(t *testing.T) {
	_, err := collect(interceptor.WrapStream(streamFunc(func(context.Context, int) iter.Seq2[int, error] { return nil }), chain()).Handle(t.Context(), 0))
	require.ErrorContains(t, err, "nil sequence")
}
