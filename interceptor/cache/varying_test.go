package cache_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

// text is a second cached query, whose factory a test sets up.
type text = ask[string, string]

type texts struct {
	*fixture
	text handler.Query[text, string]
}

func textOptions(factory cache.Factory[text, string]) fx.Option {
	factory.Key = func(q text) string { return q.key }
	return fxweave.Provide(newAsker[string, string], func() cache.Factory[text, string] { return factory })
}

func newTexts(t *testing.T, c *cache.Cache, factory cache.Factory[text, string], extra ...fx.Option) *texts {
	t.Helper()
	x := new(texts)
	x.fixture = newFixture(t, c, append(extra, textOptions(factory), fx.Populate(&x.text))...)
	return x
}

// ask returns the result of load for key, and whether load ran.
func (x *texts) ask(ctx context.Context, key string, load func(context.Context) string) (got string, ran bool) {
	got, err := x.text.Handle(ctx, text{key, func(ctx context.Context) (string, error) { ran = true; return load(ctx), nil }})
	assert.NoError(x.t, err)
	return got, ran
}

func (x *texts) expect(ctx context.Context, key string, load func(context.Context) string, want string, wantLoad bool) {
	x.t.Helper()
	got, ran := x.ask(ctx, key, load)
	assert.Equal(x.t, []any{want, wantLoad}, []any{got, ran})
}

func tenantOf(ctx context.Context) string {
	tenant, _ := message.Header(ctx, "tenant")
	return tenant
}

func as(t *testing.T, tenant string) context.Context {
	return message.WithHeader(t.Context(), "tenant", tenant)
}

// plainStore is a store of a user's own, which is no Grouper.
type plainStore struct{ cache.Store }

func newPlainStore(t *testing.T) plainStore {
	memory, err := cache.NewMemory(100)
	require.NoError(t, err)
	return plainStore{memory}
}

func TestKeyThatDependsOnTheContext(t *testing.T) {
	for name, factory := range map[string]cache.Factory[text, string]{
		"Headers": {Headers: []string{"tenant"}},
		"both":    {Headers: []string{"tenant"}, Vary: func(context.Context) string { return "" }},
	} {
		t.Run(name, func(t *testing.T) {
			x := newTexts(t, cache.New(), factory)
			for _, loads := range []bool{true, false} {
				x.expect(as(t, "north"), "k", tenantOf, "north", loads)
				x.expect(as(t, "south"), "k", tenantOf, "south", loads)
				x.expect(t.Context(), "k", tenantOf, "", loads)
			}
			require.NoError(t, cache.Invalidate(t.Context(), x.cache, text{key: "k"}), "by a caller that is nobody")
			x.expect(as(t, "north"), "k", tenantOf, "north", true)
			x.expect(as(t, "south"), "k", tenantOf, "south", true)

			require.NoError(t, cache.Set(as(t, "north"), x.cache, text{key: "k"}, "set"))
			x.expect(as(t, "north"), "k", tenantOf, "set", false)
			x.expect(as(t, "south"), "k", tenantOf, "south", true)
			assert.Empty(t, x.log.String())
		})
	}
}

func TestForgottenHeaderDoesNotLeak(t *testing.T) {
	for name, read := range map[string]func(context.Context) string{
		"Header":  tenantOf,
		"Headers": func(ctx context.Context) string { return message.Headers(ctx)["tenant"] },
	} {
		for _, groups := range []bool{true, false} {
			t.Run(fmt.Sprint(name, groups), func(t *testing.T) {
				c := cache.New()
				if !groups {
					c = cache.New(cache.WithStore(newPlainStore(t)))
				}
				x := newTexts(t, c, cache.Factory[text, string]{})
				require.NoError(t, cache.Set(as(t, "west"), c, text{key: "k"}, "west"), "before any load could show what it reads")
				x.expect(t.Context(), "k", read, "", true)
				for n, loads := range []bool{true, !groups} {
					for _, tenant := range []string{"north", "south"} {
						x.expect(message.WithHeader(as(t, tenant), correlation.CorrelationIDHeader, fmt.Sprint(n)), "k", read, tenant, loads)
					}
				}
				require.NoError(t, cache.Set(as(t, "west"), c, text{key: "k"}, "west"))
				x.expect(as(t, "north"), "k", read, "north", true)
				require.Len(t, x.log.Lines(), 1)
				assert.Regexp(t, `level=WARN .*Headers of its cache.Factory`, x.log.String())
			})
		}
	}
}

func TestSharedLoadDoesNotLeak(t *testing.T) {
	for _, failure := range []error{nil, errBoom} {
		synctest.Test(t, func(t *testing.T) {
			x, release := newTexts(t, cache.New(), cache.Factory[text, string]{}), make(chan struct{})
			var wg sync.WaitGroup
			for _, tenant := range []string{"north", "south", "east"} {
				wg.Go(func() {
					got, err := x.text.Handle(as(t, tenant), text{"k", func(ctx context.Context) (string, error) {
						if <-release; tenantOf(ctx) == "north" {
							return "", failure
						}
						return tenantOf(ctx), nil
					}})
					if tenant != "north" {
						assert.Equal(t, []any{tenant, nil}, []any{got, err})
					}
				})
				synctest.Wait()
			}
			close(release)
			wg.Wait()
		})
	}
}

func TestHeadersThatDoNotCount(t *testing.T) {
	x := newTexts(t, cache.New(), cache.Factory[text, string]{})
	load := func(ctx context.Context) string {
		correlation.From(ctx)
		return tenantOf(message.WithHeader(ctx, "tenant", "its own"))
	}
	x.expect(message.WithHeader(as(t, "north"), correlation.MessageIDHeader, "1"), "k", load, "its own", true)
	x.expect(as(t, "south"), "k", load, "its own", false)
	assert.Empty(t, x.log.String())
}

type localeKey struct{}

func TestOuterQueryDependsOnWhatANestedOneVariesBy(t *testing.T) {
	locale := func(ctx context.Context) string { return ctx.Value(localeKey{}).(string) }
	x := newTexts(t, cache.New(), cache.Factory[text, string]{Headers: []string{"tenant"}, Vary: locale})
	both := func(ctx context.Context) string { return tenantOf(ctx) + locale(ctx) }
	for range 3 {
		for _, who := range [][2]string{{"a", "b"}, {"a", "bb"}, {"aaa", "b"}} {
			ctx := context.WithValue(as(t, who[0]), localeKey{}, who[1])
			x.ask(ctx, "k", both) // so that the outer load has a hit
			got, err := x.number.Handle(ctx, number{"k", func(ctx context.Context) (int, error) {
				x.loads.Add(1)
				inner, _ := x.ask(ctx, "k", both)
				return len(inner), nil
			}})
			require.NoError(t, err)
			assert.Equal(t, len(who[0]+who[1]), got)
		}
	}
	assert.EqualValues(t, 4, x.loads.Load(), "one to find out, and one for each caller")
}

func TestStoreThatLacksGroupsStopsStartUpOnlyWhereTheyAreNeeded(t *testing.T) {
	for _, factory := range []cache.Factory[text, string]{
		{Headers: []string{"tenant"}}, {Vary: tenantOf}, {Whole: true}, {Tags: func(context.Context, text) []string { return nil }},
	} {
		require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, textOptions(factory),
			fxweave.Contribute(cache.New(cache.WithStore(newPlainStore(t))))).Err(), "implement cache.Grouper")
	}
}

func TestIgnoredHeaders(t *testing.T) {
	x := newTexts(t, cache.New(cache.IgnoreHeaders("tenant")), cache.Factory[text, string]{})
	load := func(ctx context.Context) string { message.Header(ctx, "X-Request-Id"); return tenantOf(ctx) }
	x.expect(as(t, "north"), "k", load, "north", true)
	x.expect(as(t, "south"), "k", load, "north", false)
}

func TestSetIsForOtherCallersOnlyIfALoadOfThatKeyWas(t *testing.T) {
	for _, factory := range []cache.Factory[text, string]{{}, {Headers: []string{"region"}}} {
		x, general := newTexts(t, cache.New(), factory), func(context.Context) string { return "general" }
		x.expect(as(t, "north"), "for all", general, "general", true)
		for _, key := range []string{"for all", "by tenant"} {
			require.NoError(t, cache.Set(as(t, "north"), x.cache, text{key: key}, "set"))
			x.expect(as(t, "north"), key, general, "set", false)
		}
		x.expect(as(t, "south"), "for all", general, "set", false)
		x.expect(as(t, "south"), "by tenant", tenantOf, "south", true)

		require.NoError(t, cache.Invalidate(t.Context(), x.cache, text{key: "by tenant"}))
		x.expect(as(t, "north"), "by tenant", tenantOf, "north", true)
	}
}

func TestVaryReachesALoadThatJoinedAnother(t *testing.T) {
	type (
		number struct{}
		gate   struct{}
	)
	synctest.Test(t, func(t *testing.T) {
		var inner handler.Query[ask[bool, string], string]
		var middle handler.Query[ask[int, string], string]
		varied := newFactory[bool, string]()
		varied.Vary = func(ctx context.Context) string {
			if wait, ok := ctx.Value(gate{}).(chan struct{}); ok {
				<-wait
			}
			return fmt.Sprint(ctx.Value(number{}))
		}
		x := newTexts(t, cache.New(), cache.Factory[text, string]{}, fx.Populate(&inner, &middle), fxweave.Provide(newAsker[bool, string],
			func() cache.Factory[ask[bool, string], string] { return varied }, newAsker[int, string], newFactory[int, string]))
		loading, locating := make(chan struct{}), make(chan struct{})
		askMiddle := func(ctx context.Context) string {
			got, err := middle.Handle(ctx, ask[int, string]{load: func(ctx context.Context) (string, error) {
				<-loading
				return inner.Handle(ctx, ask[bool, string]{load: func(ctx context.Context) (string, error) { return varied.Vary(ctx), nil }})
			}})
			assert.NoError(t, err)
			return got
		}
		one := context.WithValue(t.Context(), number{}, 1)
		go askMiddle(one)
		synctest.Wait()
		go x.ask(context.WithValue(one, gate{}, locating), "k", askMiddle)
		synctest.Wait()
		close(loading)
		synctest.Wait()
		askMiddle(one) // stores what the joiner is about to find
		close(locating)
		synctest.Wait()
		x.expect(context.WithValue(t.Context(), number{}, 2), "k", askMiddle, "2", true)
	})
}
