package rediscache_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/cache/cachetest"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
	"github.com/fxweave/fxweave/tags"
)

// patient keeps a busy machine from looking like an outage.
const patient = 10 * time.Second

func TestConforms(t *testing.T) {
	cachetest.Run(t, func(t *testing.T) (here, there cache.Store) {
		s := newServer(t)
		return s.store("", patient), s.store("", patient)
	})
}

type (
	GetProduct struct {
		SKU    string
		during func()
	}
	Product struct {
		Loads   int `json:"loads"`
		Added   time.Time
		Related []*Product
		Sizes   map[string]float64
	}
	Restock struct{}

	catalog struct {
		tags.Query[GetProduct, Product]
		loads int
	}
	restocker struct {
		tags.Command[Restock]
		cache *cache.Cache
	}
)

func (c *catalog) Handle(_ context.Context, q GetProduct) (Product, error) {
	if c.loads++; q.during != nil {
		q.during()
	}
	return Product{Loads: c.loads}, nil
}

func (r restocker) Handle(ctx context.Context, _ Restock) error {
	return cache.Invalidate(ctx, r.cache, GetProduct{SKU: "tea"})
}

type process struct {
	t   *testing.T
	bus *bus.Bus
	log testlog.Log
}

func start(t *testing.T, store cache.Store) *process {
	t.Helper()
	p := &process{t: t}
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Populate(&p.bus), fx.Supply(testdb.SQLite.Open(t)), fxweave.Provide(
		p.log.Logger, transaction.NewSQL,
		func() *cache.Cache { return cache.New(cache.WithStore(store)) },
		func() *catalog { return &catalog{} },
		func(c *cache.Cache) restocker { return restocker{cache: c} },
		func() cache.Factory[GetProduct, Product] {
			return cache.Factory[GetProduct, Product]{Key: func(q GetProduct) string { return q.SKU }, TTL: time.Hour}
		})).Err())
	return p
}

func (p *process) get(during func()) Product {
	product, err := bus.Ask[Product](p.t.Context(), p.bus, GetProduct{"tea", during})
	require.NoError(p.t, err)
	return product
}

func (p *process) restock() { require.NoError(p.t, bus.Send(p.t.Context(), p.bus, Restock{})) }

func TestInvalidationAcrossProcesses(t *testing.T) {
	s := newServer(t)
	here, there := start(t, s.store("", patient)), start(t, s.store("", patient))
	assert.Equal(t, 1, here.get(there.restock).Loads)
	assert.Equal(t, 2, here.get(nil).Loads, "the load that raced was stored")
	assert.Equal(t, 2, there.get(nil).Loads)
	there.restock()
	assert.Equal(t, 3, here.get(nil).Loads)
	assert.Empty(t, here.log.String())
}

const teaKey = "61:github.com/fxweave/fxweave/adapter/rediscache_test.GetProduct:tea"

// This entry is of format version 1. Every later release must read it.
func TestReadsVersion1(t *testing.T) {
	s := newServer(t)
	require.NoError(t, s.HSet(t.Context(), s.prefix+teaKey, "v",
		`1:59512ec1d2f13aeb:{"loads":42,"Added":"2026-01-02T03:04:05Z","Related":[{"loads":7}],"Sizes":{"cup":0.25}}`).Err())
	p := start(t, s.store("", patient))
	assert.Equal(t, Product{42, time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), []*Product{{Loads: 7}}, map[string]float64{"cup": 0.25}}, p.get(nil))
}

func TestUnreadableEntryIsAReportedMiss(t *testing.T) {
	s := newServer(t)
	p, key, ctx := start(t, s.store("", patient)), s.prefix+teaKey, t.Context()
	p.get(nil)
	good := s.HGet(ctx, key, "v").Val()
	for n, spoil := range []func() error{
		func() error { return s.HSet(ctx, key, "v", "2"+good[1:]).Err() },
		func() error { return s.HSet(ctx, key, "v", "1:0000000000000000:{}").Err() },
		func() error { return s.HSet(ctx, key, "v", good[:len(good)-3]).Err() },
		func() error { return s.Set(ctx, key, "not even a hash", 0).Err() },
	} {
		require.NoError(t, spoil())
		assert.Equal(t, []int{n + 2, n + 2}, []int{p.get(nil).Loads, p.get(nil).Loads})
		assert.Equal(t, n+1, strings.Count(p.log.String(), "unreadable entry"))
	}
}

func TestOutage(t *testing.T) {
	s := newServer(t)
	proxy := testproxy.New(t, s.Options().Addr)
	// If go-redis were left to its own timeouts, this would not end.
	client := redis.NewClient(&redis.Options{Addr: proxy.Addr(), ReadTimeout: time.Hour, WriteTimeout: time.Hour})
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	store, err := rediscache.New(client, rediscache.Config{Prefix: s.prefix, Timeout: 300 * time.Millisecond})
	require.NoError(t, err)
	p := start(t, store)
	assert.Equal(t, []int{1, 1}, []int{p.get(nil).Loads, p.get(nil).Loads})

	proxy.Stall()
	assert.Equal(t, []int{2, 3}, []int{p.get(nil).Loads, p.get(nil).Loads}, "on an open connection, then on a new one")
	p.restock()
	lines := slices.DeleteFunc(p.log.Lines(), func(line string) bool { return !strings.Contains(line, "rediscache: ") })
	require.Len(t, lines, 3, "one exchange each")
	assert.Contains(t, lines[0], "cache: read failed")
	assert.Contains(t, lines[2], "cache: invalidate")

	proxy.Restore()
	p.restock()
	assert.Equal(t, []int{4, 4}, []int{p.get(nil).Loads, p.get(nil).Loads})
}

func entryOf[Q, R any]() cache.Entry {
	return cache.Entry{Query: reflect.TypeFor[Q](), Result: reflect.TypeFor[R]()}
}

func TestRefusesWhatJSONWouldLose(t *testing.T) {
	store := newServer(t).store("", patient).(cache.Preparer)
	type skipped struct {
		Secret string `json:"-"`
	}
	require.ErrorContains(t, store.Prepare(entryOf[int, []GetProduct]()), "the field during of")
	require.ErrorContains(t, store.Prepare(entryOf[bool, skipped]()), "the field Secret of")
	require.ErrorContains(t, store.Prepare(entryOf[uint, map[string]any]()), "use a concrete type")

	require.NoError(t, store.Prepare(entryOf[skipped, int]()))
	{
		type skipped struct{}
		require.ErrorContains(t, store.Prepare(entryOf[skipped, int]()), "two query types are named")
	}

	for e, values := range map[cache.Entry][2]any{entryOf[string, string](): {`\ufffd �`, "\xff"}, entryOf[int8, float64](): {1.0, math.NaN()}} {
		require.NoError(t, store.Set(t.Context(), e, values[0]))
		require.Error(t, store.Set(t.Context(), e, values[1]))
		_, found, err := store.Get(t.Context(), e)
		require.NoError(t, err)
		assert.False(t, found, "the old value outlived the change")
	}
}

func TestNewRefuses(t *testing.T) {
	_, err := rediscache.New(nil, rediscache.Config{})
	require.ErrorContains(t, err, "client is nil")
	_, err = rediscache.New(nil, rediscache.Config{Timeout: -1})
	require.ErrorContains(t, err, "make it positive")

	ring := redis.NewRing(&redis.RingOptions{})
	defer func() { assert.NoError(t, ring.Close()) }()
	_, err = rediscache.New(ring, rediscache.Config{})
	require.ErrorContains(t, err, "ContextTimeoutEnabled")
}
