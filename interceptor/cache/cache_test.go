package cache_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
)

func TestHitsUntilTheTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, ctx := newFixture(t, cache.New()), t.Context()
		assert.Equal(t, []int{1, 2, 1}, []int{f.get(ctx, "a"), f.get(ctx, "b"), f.get(ctx, "a")})
		require.NoError(t, f.worker.Handle(ctx, func(ctx context.Context) error {
			assert.Equal(t, 1, f.get(ctx, "a"), "a nested call")
			return nil
		}))
		time.Sleep(time.Minute - time.Nanosecond)
		assert.Equal(t, 1, f.get(ctx, "a"))
		time.Sleep(time.Nanosecond)
		assert.Equal(t, 3, f.get(ctx, "a"))
	})
}

func constant[R any](value R) func(context.Context) (R, error) {
	return func(context.Context) (R, error) { return value, nil }
}

func askTwice[Tag, R any](t *testing.T, h handler.Query[ask[Tag, R], R], first, second R) (got R) {
	t.Helper()
	for _, value := range []R{first, second} {
		var err error
		got, err = h.Handle(t.Context(), ask[Tag, R]{"k", constant(value)})
		require.NoError(t, err)
	}
	return got
}

func TestExactlyTheQueriesWithAFactory(t *testing.T) {
	var cached handler.Query[ask[string, int], int]
	var uncached handler.Query[ask[bool, int], int]
	var nilable handler.Query[ask[int, any], any]
	f := newFixture(t, cache.New(), fx.Populate(&cached, &uncached, &nilable),
		fxweave.Provide(newAsker[string, int], newFactory[string, int], newAsker[bool, int], newAsker[int, any], newFactory[int, any]))
	assert.Equal(t, 1, askTwice(t, f.number, 1, 2))
	assert.Equal(t, 3, askTwice(t, cached, 3, 4), "the same key in another query type")
	assert.Equal(t, 6, askTwice(t, uncached, 5, 6))
	assert.Nil(t, askTwice[int, any](t, nilable, nil, 7))
}

func TestErrorsAreNotCached(t *testing.T) {
	f := newFixture(t, cache.New())
	_, err := f.number.Handle(t.Context(), number{"k", func(context.Context) (int, error) { return 9, errBoom }})
	require.ErrorIs(t, err, errBoom)
	assert.Equal(t, 1, f.get(t.Context(), "k"))
}

func TestBounded(t *testing.T) {
	f := newFixture(t, cache.New(cache.MaxEntries(10)))
	for range 2 {
		for n := range 100 {
			f.get(t.Context(), fmt.Sprint(n))
		}
	}
	assert.GreaterOrEqual(t, f.loads.Load(), int64(190))
}

func TestInvalidateAndSet(t *testing.T) {
	f, ctx := newFixture(t, cache.New()), t.Context()
	assert.Equal(t, []int{1, 2}, []int{f.get(ctx, "a"), f.get(ctx, "b")})
	require.NoError(t, cache.Invalidate(ctx, f.cache, number{key: "a"}))
	assert.Equal(t, []int{3, 2}, []int{f.get(ctx, "a"), f.get(ctx, "b")})
	require.NoError(t, cache.Set(ctx, f.cache, number{key: "b"}, 42))
	assert.Equal(t, 42, f.get(ctx, "b"))

	require.ErrorContains(t, cache.Invalidate(ctx, f.cache, &number{}), "is not cached")
	require.ErrorContains(t, cache.Set(ctx, f.cache, number{}, "text"), "is a int")
}

func TestCloneProtectsTheCachedValue(t *testing.T) {
	type list = ask[int, []int]
	for want, clone := range map[int]func([]int) []int{-1: nil, 1: slices.Clone[[]int]} {
		var h handler.Query[list, []int]
		f := newFixture(t, cache.New(), fx.Populate(&h), fxweave.Provide(newAsker[int, []int], func() cache.Factory[list, []int] {
			return cache.Factory[list, []int]{Key: func(q list) string { return q.key }, Clone: clone}
		}))
		loaded := []int{1}
		askTwice(t, h, loaded, nil)[0] = -1
		loaded[0] = -1
		assert.Equal(t, []int{want}, askTwice(t, h, nil, nil))

		given := []int{1}
		require.NoError(t, cache.Set(t.Context(), f.cache, list{key: "k"}, given))
		given[0] = -1
		assert.Equal(t, []int{want}, askTwice(t, h, nil, nil))
	}
}

type brokenStore struct{}

func (brokenStore) Get(context.Context, cache.Entry) (any, bool, error) { return "junk", true, nil }
func (brokenStore) Fill(context.Context, cache.Entry, func() (any, bool)) (bool, error) {
	return false, errBoom
}
func (brokenStore) Set(context.Context, cache.Entry, any) error { return errBoom }
func (brokenStore) Delete(context.Context, cache.Entry) error   { return errBoom }

func TestStoreFailureIsReported(t *testing.T) {
	f := newFixture(t, cache.New(cache.WithStore(brokenStore{})))
	assert.Equal(t, []int{1, 2}, []int{f.get(t.Context(), "k"), f.get(t.Context(), "k")})
	assert.Contains(t, f.log.String(), "cache: read failed")
	assert.Contains(t, f.log.String(), "cache: write failed")
	require.ErrorIs(t, cache.Invalidate(t.Context(), f.cache, number{}), errBoom)
	require.ErrorIs(t, cache.Set(t.Context(), f.cache, number{}, 1), errBoom)
}

// One is the call, and one the contexts of its nested links.
func TestAHitAllocatesNothingOfItsOwn(t *testing.T) {
	f, ctx := newFixture(t, cache.New()), t.Context()
	q := number{"k", constant(1 << 20)}
	assert.InDelta(t, 2, testing.AllocsPerRun(1000, func() { _, _ = f.number.Handle(ctx, q) }), 0)
}

func TestStartupRefuses(t *testing.T) {
	key := func(number) string { return "" }
	for want, options := range map[string][]any{
		"has no Key":        {cache.New, func() cache.Factory[number, int] { return cache.Factory[number, int]{} }},
		"TTL of -1ns":       {cache.New, func() cache.Factory[number, int] { return cache.Factory[number, int]{Key: key, TTL: -1} }},
		"wrong result type": {cache.New, func() cache.Factory[number, bool] { return cache.Factory[number, bool]{Key: key} }},
		"2 cache factories": {cache.New, newFactory[int, int], newFactory[int, int]},
		"matches no":        {cache.New, newFactory[bool, int]},
		"used by no":        {newFactory[int, int]},
		"queries only":      {cache.New, func() worker { return worker{} }, func() cache.Factory[work, int] { return cache.Factory[work, int]{} }},
		"give 1 or more":    {func() *cache.Cache { return cache.New(cache.MaxEntries(0)) }},
		"was given nil":     {func() *cache.Cache { return cache.New(cache.WithStore(nil)) }},
	} {
		require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(append(options, newAsker[int, int])...)).Err(), want)
	}
}
