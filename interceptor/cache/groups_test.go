package cache_test

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func nothing(context.Context) string { return "" }

// grouped tags each result with the words of its key.
var grouped = cache.Factory[text, string]{Whole: true, Tags: func(_ context.Context, q text) []string { return strings.Fields(q.key) }}

// reloaded asks for each key, and returns those that were not in the cache.
func (x *texts) reloaded(keys ...string) (loaded []string) {
	for _, key := range keys {
		if _, ran := x.ask(x.t.Context(), key, nothing); ran {
			loaded = append(loaded, key)
		}
	}
	return loaded
}

func TestInvalidatingManyEntries(t *testing.T) {
	keys := []string{"a", "a b", "c"}
	for name, c := range map[string]struct {
		invalidation cache.Invalidation[work, text]
		byHand       func(context.Context, *cache.Cache) error
		gone         []string
	}{
		"all": {cache.Invalidation[work, text]{All: true}, cache.InvalidateAll[text], keys},
		"tag": {
			cache.Invalidation[work, text]{Tags: func(context.Context, work) []string { return []string{"a", "unknown"} }},
			func(ctx context.Context, c *cache.Cache) error { return cache.InvalidateTags(ctx, c, "a") }, keys[:2],
		},
		"queries": {
			cache.Invalidation[work, text]{Query: func(work) text { return text{key: "a b"} }, Queries: func(work) []text { return []text{{key: "c"}} }},
			func(ctx context.Context, c *cache.Cache) error {
				require.NoError(t, cache.Invalidate(ctx, c, text{key: "a b"}))
				return cache.Invalidate(ctx, c, text{key: "c"})
			}, keys[1:],
		},
	} {
		t.Run(name, func(t *testing.T) {
			x := newTexts(t, cache.New(), grouped, fxweave.Provide(func() cache.Invalidation[work, text] { return c.invalidation }))
			x.reloaded(keys...)
			x.get(t.Context(), "a")
			require.NoError(t, x.worker.Handle(t.Context(), func(context.Context) error { return nil }))
			assert.Equal(t, c.gone, x.reloaded(keys...))
			require.NoError(t, c.byHand(t.Context(), x.cache))
			assert.Equal(t, c.gone, x.reloaded(keys...))
			assert.Equal(t, 1, x.get(t.Context(), "a"), "another query type")

			require.NoError(t, c.byHand(t.Context(), x.cache))
			x.ask(t.Context(), "a b", func(context.Context) string { assert.NoError(t, c.byHand(t.Context(), x.cache)); return "" })
			assert.Equal(t, []string{"a b"}, x.reloaded("a b"), "a load that was overtaken")
		})
	}
}

func TestInvalidatingAGroupThatTheFactoryLacksIsAnError(t *testing.T) {
	f := newFixture(t, cache.New())
	require.ErrorContains(t, cache.InvalidateAll[number](t.Context(), f.cache), "set Whole")
	require.ErrorContains(t, cache.InvalidateTags(t.Context(), f.cache, "a"), "set Tags")
	for want, i := range map[string]cache.Invalidation[work, text]{
		"set Whole": {All: true}, "set Tags": {Tags: func(context.Context, work) []string { return nil }},
	} {
		require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, textOptions(cache.Factory[text, string]{}), fxweave.Contribute(cache.New()),
			fxweave.Provide(func() worker { return worker{} }, func() cache.Invalidation[work, text] { return i })).Err(), want)
	}
}

// readAfterEachDelete lets a reader in wherever a round trip would.
type readAfterEachDelete struct {
	plainStore
	read func()
}

func (s *readAfterEachDelete) Delete(ctx context.Context, e cache.Entry) error {
	defer s.read()
	return s.Store.Delete(ctx, e)
}

func TestEntryIsNotRefilledFromANestedOneThatIsStillToGo(t *testing.T) {
	for name, option := range map[string]fx.Option{
		"in a transaction": fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))),
		"with none":        fx.Options(),
	} {
		store, source := &readAfterEachDelete{plainStore: newPlainStore(t)}, "old"
		x := newTexts(t, cache.New(cache.WithStore(store)), cache.Factory[text, string]{}, option)
		var read func(ctx context.Context, key string) string
		read = func(ctx context.Context, key string) string {
			if key == "" {
				return source
			}
			got, _ := x.ask(ctx, key, func(ctx context.Context) string { return read(ctx, key[1:]) })
			return got
		}
		store.read = func() { read(t.Context(), "abc") }
		store.read()
		require.NoError(t, x.worker.Handle(t.Context(), func(ctx context.Context) error {
			source = "new"
			for _, key := range []string{"abc", "bc", "c"} {
				require.NoError(t, cache.Invalidate(ctx, x.cache, text{key: key}))
			}
			return nil
		}))
		assert.Equal(t, "new", read(t.Context(), "abc"), name)
	}
}

func TestEntryIsNotRefilledFromOneThatAHookInvalidates(t *testing.T) {
	x, source := newTexts(t, cache.New(), cache.Factory[text, string]{}, fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t)))), "old"
	page := func() string {
		got, _ := x.ask(t.Context(), "page", func(ctx context.Context) string {
			got, _ := x.ask(ctx, "price", func(context.Context) string { return source })
			return got
		})
		return got
	}
	page()
	require.NoError(t, x.worker.Handle(t.Context(), func(ctx context.Context) error {
		source = "new"
		transaction.AfterCommit(ctx, func(ctx context.Context) error {
			assert.Equal(t, "old", page())
			return cache.Invalidate(ctx, x.cache, text{key: "price"})
		})
		return cache.Invalidate(ctx, x.cache, text{key: "page"})
	}))
	assert.Equal(t, "new", page())
}

func TestCommandSeesItsOwnWriteToReferenceData(t *testing.T) {
	x := newTexts(t, cache.New(), cache.Factory[text, string]{Reference: true}, fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))),
		fxweave.Provide(func() cache.Invalidation[work, text] {
			return cache.Invalidation[work, text]{Query: func(work) text { return text{key: "k"} }}
		}))
	x.reloaded("k")
	require.NoError(t, x.worker.Handle(t.Context(), func(ctx context.Context) error {
		x.expect(ctx, "k", func(context.Context) string { return "written" }, "written", true)
		return nil
	}))
}

func TestReferenceDataIsReadInsideATransaction(t *testing.T) {
	factory := grouped
	factory.Reference = true
	x := newTexts(t, cache.New(), factory, fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))))
	uncommitted := func(context.Context) string { return "uncommitted" }
	for _, change := range []work{
		func(ctx context.Context) error { return cache.Invalidate(ctx, x.cache, text{key: "warm"}) },
		func(ctx context.Context) error { return cache.InvalidateTags(ctx, x.cache, "warm") },
	} {
		x.reloaded("warm")
		require.ErrorIs(t, x.worker.Handle(t.Context(), func(ctx context.Context) error {
			x.expect(ctx, "warm", uncommitted, "", false)
			x.expect(ctx, "cold", uncommitted, "uncommitted", true)
			require.NoError(t, change(ctx))
			x.expect(ctx, "warm", uncommitted, "uncommitted", true)
			return errBoom
		}), errBoom)
	}
	assert.Equal(t, []string{"cold"}, x.reloaded("warm", "cold"))
}

func TestRecordOfVersion1(t *testing.T) {
	const query = `"query":"github.com/fxweave/fxweave/interceptor/cache_test cache_test.ask[string,string]"`
	keys := []string{"a", "a b", "\xff"}
	x := newTexts(t, cache.New(), grouped)
	for _, c := range []struct {
		fixture string
		change  work
		gone    []string
	}{
		{`{` + query + `,"key":"/w=="}`, func(ctx context.Context) error { return cache.Set(ctx, x.cache, text{key: "\xff"}, "") }, keys[2:]},
		{`{"key":"Yg=="}`, func(ctx context.Context) error { return cache.InvalidateTags(ctx, x.cache, "b") }, keys[1:2]},
		{`{` + query + `,"all":true}`, func(ctx context.Context) error { return cache.InvalidateAll[text](ctx, x.cache) }, keys},
	} {
		fixture := `{"v":1,"entries":[` + c.fixture + `]}`
		ctx, recorded := x.cache.Record(t.Context())
		require.NoError(t, c.change(ctx))
		record, err := recorded()
		require.NoError(t, err)
		assert.JSONEq(t, fixture, string(record))

		x.reloaded(keys...)
		require.NoError(t, x.cache.Replay(t.Context(), []byte(fixture)))
		assert.Equal(t, c.gone, x.reloaded(keys...))
	}
	require.ErrorContains(t, x.cache.Replay(t.Context(), []byte(`{"v":2}`)), "version 2")
}
