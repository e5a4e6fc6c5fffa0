package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
)

// Workers of several tenants read and write a few rows at once. No read may return another tenant's
// row, an uncommitted one, or one older than a write that had returned before the read began.
//
// Each round has new applications, because a cache learns what a query depends on only once. A seed
// fixes what each worker does, but not how they interleave, so a failure may take -count to recur.

var (
	proofRounds = flag.Uint64("proof.rounds", 12, "how many rounds to run on each cache store")
	proofSeed   = flag.Uint64("proof.seed", 0, "the seed of the first round")
)

const proofIDs, proofWorkers, proofSteps = 4, 9, 25

var proofTenants = []string{"a", "b", "c"}

func TestCacheServesNothingForeignUncommittedOrStale(t *testing.T) {
	memory := func(t *testing.T, p *proof) yieldingStore {
		store, err := cache.NewMemory(1000)
		require.NoError(t, err)
		return yieldingStore{store, p}
	}
	t.Run("memory", func(t *testing.T) {
		t.Parallel()
		prove(t, allKinds, 1, func(p *proof) cache.Store { return yieldingGrouper{memory(t, p)} })
	})
	t.Run("no Grouper", func(t *testing.T) {
		t.Parallel()
		prove(t, plainKinds, 1, func(p *proof) cache.Store { return memory(t, p) })
	})
	t.Run("redis", func(t *testing.T) {
		t.Parallel()
		options, err := redis.ParseURL(testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379"))
		require.NoError(t, err)
		client, prefix := redis.NewClient(options), testdb.Name()
		defer func() {
			keys, err := client.Keys(t.Context(), prefix+":*").Result()
			assert.NoError(t, errors.Join(err, client.Del(t.Context(), append(keys, prefix)...).Err(), client.Close()))
		}()
		prove(t, allKinds, 2, func(p *proof) cache.Store {
			store, err := rediscache.New(client, rediscache.Config{Prefix: fmt.Sprint(prefix, ":", p.seed, ":"), Timeout: time.Minute})
			require.NoError(t, err)
			return yieldingGrouper{yieldingStore{store, p}}
		})
	})
}

type proofKey struct {
	Kind, Tenant string
	ID           int
}

func (k proofKey) name() string { return fmt.Sprint(k) }

func (k proofKind) key(ctx context.Context, id int) proofKey {
	return proofKey{k.name, k.tenant(ctx), id}
}

type proofRow struct {
	Key     proofKey
	Version int64 // unique to one write, and a row's never falls
}

// proof is one store's run, and the record that its reads are held against.
type proof struct {
	t        *testing.T
	db       *sql.DB
	seed     uint64
	yields   atomic.Uint64
	versions atomic.Int64
	offered  sync.Map // the versions whose commit has been asked for

	mu       sync.Mutex
	returned map[proofKey]int64 // the newest version whose write has returned
	counts   map[string]int
}

func (p *proof) count(what string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.counts[what]++
}

func prove(t *testing.T, kinds []proofKind, applications int, newStore func(*proof) cache.Store) {
	driver, dsn := testdb.SQLite.Source(t)
	db, err := sql.Open(driver, dsn+"&_txlock=immediate")
	require.NoError(t, err)
	db.SetMaxIdleConns(proofWorkers)
	p := &proof{t: t, db: transaction.Aware(db), returned: map[proofKey]int64{}, counts: map[string]int{}}
	defer func() { assert.NoError(t, p.db.Close()) }()
	require.NoError(t, errOf(db.ExecContext(t.Context(), "CREATE TABLE cells (name TEXT PRIMARY KEY, version INTEGER)")))

	for p.seed = *proofSeed; p.seed < *proofSeed+*proofRounds && !t.Failed(); p.seed++ {
		var tables [][2]*proofTable
		for range applications {
			own, reference := &proofTable{proofKind: kinds[p.seed%uint64(len(kinds))], proof: p}, &proofTable{proofKind: referenceKind, proof: p}
			start(t, provideTable[plain](own), provideTable[proofKind](reference), standard.Configure(cache.WithStore(newStore(p))),
				fxweave.Provide(given(p.db), transaction.NewSQL, zero[outsideCommand]))
			tables = append(tables, [2]*proofTable{own, reference})
		}
		var workers sync.WaitGroup
		for n := range proofWorkers {
			workers.Go(func() { p.work(proofTenants[n%len(proofTenants)], rand.New(rand.NewPCG(p.seed, uint64(n))), tables) })
		}
		workers.Wait()
	}
	t.Log(p.counts)
	for _, what := range []string{"hits", "hits in a transaction", "shared loads", "overtaken loads"} {
		assert.True(t, p.counts[what] > 0 || t.Failed(), "the run had no %s", what)
	}
}

func (p *proof) work(tenant string, random *rand.Rand, tables [][2]*proofTable) {
	ctx := context.WithValue(message.WithHeader(p.t.Context(), "tenant", tenant), tenantKey{}, tenant)
	for step := 0; step < proofSteps && !p.t.Failed(); step++ {
		which, id := random.IntN(5)/4, random.IntN(proofIDs)
		if application := tables[random.IntN(len(tables))]; random.IntN(6) == 0 {
			way := application[which].write(ctx, random, id, application[1])
			for level := range 3 { // at once, before another write can cover up for this one
				tables[random.IntN(len(tables))][which].read(context.WithValue(ctx, wayKey{}, way), level, id, 0)
			}
		}
		tables[random.IntN(len(tables))][which].read(ctx, random.IntN(3), id, 0)
	}
}

// read checks one query. own is the version that the transaction of ctx has written to id, or 0.
func (t *proofTable) read(ctx context.Context, level, id int, own int64) {
	t.mu.Lock()
	oldest := map[int]int64{id: max(own, t.returned[t.key(ctx, id)]), id ^ 1: t.returned[t.key(ctx, id^1)]}
	t.mu.Unlock()
	trace := new(proofTrace)
	rows, err := t.ask[level](context.WithValue(ctx, traceKey{}, trace), id)

	where := fmt.Sprintf("seed %d, level %d of %v, own write %d, way %v", t.seed, level, t.key(ctx, id), own, ctx.Value(wayKey{}))
	assert.NoError(t.t, err, where)
	assert.Len(t.t, rows, 1<<level, where)
	for _, row := range rows {
		_, offered := t.offered.Load(row.Version)
		switch {
		case row.Key != t.key(ctx, row.Key.ID):
			t.t.Errorf("%s: %v is another tenant's", where, row)
		case !offered && row.Version != 0 && row.Version != own:
			t.t.Errorf("%s: %v is not committed", where, row)
		case row.Version < oldest[row.Key.ID]:
			t.t.Errorf("%s: %v is older than %d", where, row, oldest[row.Key.ID])
		}
	}
	switch {
	case trace.loaded.Load():
	case !trace.hit.Load():
		t.count("shared loads")
	case transaction.Active(ctx):
		t.count("hits in a transaction")
	default:
		t.count("hits")
	}
}
