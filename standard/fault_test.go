package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/internal/testdb"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

// The fault test grows each call tree at random as it runs, and keeps its own account of
// the writes that ought to stand. Each write comes with a compensation, an after-commit
// hook and an invalidation of the cached row count.

type (
	faultyCommand struct {
		doer[trial]
		everything
	}
	faultyListener struct{ tags.Event[happened] }
	happened       work
)

func (faultyListener) Handle(ctx context.Context, e happened) error { return e(ctx) }
func (do[Tag]) Validate() error                                     { return nil }

// trial is one call tree.
type trial struct {
	t      *testing.T
	bus    *bus.Bus
	cache  *cache.Cache
	db     *sql.DB
	rand   *rand.Rand
	cancel context.CancelFunc
	seen   map[string]int // how often each thing happened, over all trials

	serial   int   // of the last write
	standing []int // this attempt's writes that no savepoint has rolled back
	doomed   bool  // a nested failure was swallowed
	effects  []int
	undone   []int
	hooked   []int
}

func (r *trial) attempt(ctx context.Context) error {
	require.Equal(r.t, r.effects, slices.Sorted(slices.Values(r.undone)), "an earlier attempt has not been undone")
	r.standing, r.doomed = nil, false
	r.seen["attempt"]++
	return r.node(0)(ctx)
}

func (r *trial) node(depth int) work {
	return func(ctx context.Context) error {
		for range 1 + r.rand.IntN(3) {
			if err := r.step(ctx, depth); err != nil {
				return err
			}
		}
		return nil
	}
}

func (r *trial) step(ctx context.Context, depth int) error {
	switch n := r.rand.IntN(100); {
	case n < 12:
		return r.fault(ctx)
	case n < 22:
		return r.checkCount(ctx, r.standing)
	case n < 60 || depth == 3:
		return r.write(ctx)
	case n < 78:
		return bus.Send(ctx, r.bus, do[trial](r.node(depth+1)))
	case n < 85:
		return bus.Publish(ctx, r.bus, happened(r.node(depth+1)))
	case n < 90:
		if survive(func() error { return bus.Send(ctx, r.bus, do[trial](r.node(depth+1))) }) != nil {
			r.seen["swallowed"]++
			r.doomed = true
		}
		return nil
	}
	standing, doomed := len(r.standing), r.doomed
	if survive(func() error { return transaction.Savepoint(ctx, r.node(depth+1)) }) != nil {
		r.seen["savepoint rolled back"]++
		r.standing, r.doomed = r.standing[:standing], doomed
	}
	return nil
}

func survive(fn func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errBoom
		}
	}()
	return fn()
}

func (r *trial) fault(ctx context.Context) error {
	kind := []string{"error", "permanent error", "SQL error", "panic", "cancellation", "unnoticed cancellation", "timeout", "unnoticed timeout"}[r.rand.IntN(8)]
	r.seen[kind]++
	switch kind {
	case "error":
		return errBoom
	case "permanent error":
		return resilience.Permanent(errBoom)
	case "SQL error":
		return errOf(transaction.SQL(ctx, r.db).ExecContext(ctx, "INSERT INTO writes VALUES (NULL)"))
	case "panic":
		panic("boom")
	case "cancellation", "unnoticed cancellation":
		r.cancel()
	}
	if err := hang(ctx); kind == "cancellation" || kind == "timeout" {
		return err
	}
	return nil
}

func (r *trial) write(ctx context.Context) error {
	r.serial++
	id := r.serial
	require.NoError(r.t, undo.Register(ctx, func(ctx context.Context) error { r.undone = append(r.undone, id); return ctx.Err() }))
	r.effects, r.standing = append(r.effects, id), append(r.standing, id)
	transaction.AfterCommit(ctx, func(context.Context) error { r.hooked = append(r.hooked, id); return nil })
	require.NoError(r.t, cache.Invalidate(ctx, r.cache, ask[trial](nil)))
	return errOf(transaction.SQL(ctx, r.db).ExecContext(ctx, fmt.Sprintf("INSERT INTO writes VALUES (%d)", id)))
}

func (r *trial) checkCount(ctx context.Context, want []int) error {
	count, err := bus.Ask[int](ctx, r.bus, ask[trial](func(ctx context.Context) (n int, err error) {
		r.seen["load"]++
		err = transaction.SQL(ctx, r.db).QueryRowContext(ctx, "SELECT count(*) FROM writes").Scan(&n)
		return n, err
	}))
	if err == nil && !r.doomed && count != len(want) {
		r.t.Errorf("the cached query counts %d rows, want %d", count, len(want))
	}
	return err
}

func (r *trial) run() {
	t, ctx := r.t, r.t.Context()
	require.NoError(t, r.checkCount(ctx, nil), "warms the cache")
	caller, cancel := context.WithCancel(ctx)
	defer cancel()
	r.cancel = cancel

	var want []int
	if err := bus.Send(caller, r.bus, do[trial](r.attempt)); err == nil {
		require.False(t, r.doomed, "committed despite a swallowed failure")
		require.NoError(t, caller.Err(), "committed despite a cancellation")
		want = append(want, r.standing...)
		r.seen["commit"]++
	} else {
		r.seen["rollback"]++
	}
	r.doomed = false

	require.Zero(t, r.db.Stats().InUse, "a connection has leaked")
	require.NoError(t, r.checkCount(ctx, want))
	require.Equal(t, want, r.takeRows(), "rows")
	require.Equal(t, want, r.hooked, "after-commit hooks")
	require.Equal(t, r.effects, slices.Sorted(slices.Values(slices.Concat(want, r.undone))), "each write stands or is undone, once")
	require.NoError(t, cache.Invalidate(ctx, r.cache, ask[trial](nil)))
}

func (r *trial) takeRows() (ids []int) {
	rows, err := r.db.QueryContext(r.t.Context(), "DELETE FROM writes RETURNING id")
	require.NoError(r.t, err)
	defer func() { require.NoError(r.t, errors.Join(rows.Err(), rows.Close())) }()
	for rows.Next() {
		var id int
		require.NoError(r.t, rows.Scan(&id))
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return ids
}

// The bubble makes timeouts and backoff instant, and fails if a goroutine is left.
func TestRandomFaultsUnderTheFullStack(t *testing.T) {
	for _, c := range []struct {
		engine testdb.Engine
		trees  uint64
	}{{testdb.SQLite, 10_000}, {testdb.Postgres, 1_000}} {
		t.Run(c.engine.Name, func(t *testing.T) {
			driver, dsn := c.engine.Source(t)
			synctest.Test(t, func(t *testing.T) {
				db, err := sql.Open(driver, dsn)
				require.NoError(t, err)
				defer func() { require.NoError(t, db.Close()) }()
				db.SetMaxOpenConns(1)
				require.NoError(t, errOf(db.ExecContext(t.Context(), "CREATE TABLE writes (id INTEGER NOT NULL)")))

				base := trial{t: t, db: db, seen: map[string]int{}}
				require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Populate(&base.bus, &base.cache),
					fx.Supply(db, slog.New(slog.DiscardHandler)),
					standard.Configure(authorize.Policy("any", func(context.Context, any) (bool, error) { return true, nil })),
					fxweave.Provide(transaction.NewSQL, zero[faultyListener], zero[asker[trial]], oneKey[trial], given(faultyCommand{everything: everything{
						requiring: requiring{"any"}, timeoutOf: timeoutOf{Limit: time.Second}, breakerOf: breakerOf{Failures: 1000},
						rateLimitOf: rateLimitOf{Calls: 1 << 20}, bulkheadOf: bulkheadOf{Calls: 1},
					}}))).Err())

				var seed uint64
				defer func() { t.Logf("up to seed %d: %v", seed, base.seen) }()
				for seed = 0; seed < c.trees && !t.Failed(); seed++ {
					r := base
					r.rand = rand.New(rand.NewPCG(seed, 0))
					r.run()
				}
				require.Len(t, base.seen, 14, "some fault or outcome never came up")
			})
		})
	}
}
