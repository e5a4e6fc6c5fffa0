package standard_test

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

// The fault test grows each call tree at random as it runs, and keeps its own account of
// the writes that ought to stand. Each write comes with a compensation, an after-commit
// hook and an invalidation of the cached row count.
//
// A seed fixes what each goroutine does, but not how goroutines interleave. So a failure
// prints what happened, and may take -count to come up again.

var (
	faultTrees = flag.Uint64("fault.trees", defaultTrees, "how many random call trees to run on each database")
	faultSeed  = flag.Uint64("fault.seed", 0, "the seed of the first call tree")
)

const defaultTrees = 10_000

type (
	faultyCommand struct {
		doer[trial]
		everything
	}
	outsideCommand struct {
		doer[outsideCommand]
		tags.NoTransaction
	}
	faultyListener struct{ tags.Event[happened] }
	happened       work
)

func (faultyListener) Handle(ctx context.Context, e happened) error { return e(ctx) }
func (do[Tag]) Validate() error                                     { return nil }

// The bubble makes timeouts and backoff instant, and fails if a goroutine is left.
func TestRandomFaultsUnderTheFullStack(t *testing.T) {
	for _, e := range faultEngines {
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			_, dsn := e.Source(t)
			synctest.Test(t, func(t *testing.T) {
				r := &trial{faultDB: e.open(t, dsn), t: t, seen: map[string]int{}}
				require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Populate(&r.bus, &r.cache),
					fx.Supply(r.aware, slog.New(slog.DiscardHandler)),
					standard.Configure(authorize.Policy("any", func(context.Context, any) (bool, error) { return true, nil })),
					fxweave.Provide(transaction.NewSQL, zero[faultyListener], zero[outsideCommand], zero[doer[plain]], zero[asker[trial]], oneKey[trial],
						given(faultyCommand{everything: everything{
							requiring: requiring{"any"}, timeoutOf: timeoutOf{Limit: time.Second}, breakerOf: breakerOf{Failures: 1000},
							rateLimitOf: rateLimitOf{Calls: 1 << 20}, bulkheadOf: bulkheadOf{Calls: 1},
						}}))).Err())

				trees := *faultTrees
				if testing.Short() {
					trees /= 10
				}
				for n := range trees {
					r.run(*faultSeed + n)
				}
				r.emptyTable()
				t.Log(r.seen)
				if trees >= defaultTrees {
					for _, event := range slices.Concat(everywhere, plainFaults, allWays, e.events) {
						assert.NotZero(t, r.seen[event], "%q never came up", event)
					}
				}
			})
		})
	}
}

// everywhere is what must come up on every database, besides plainFaults and allWays.
var everywhere = []string{
	"commit", "rollback", "retry", "had to commit", "had to commit with goroutines", "had to commit after a savepoint's rollback",
	"load", "prepared write", "write while rows are open", "swallowed command", "swallowed query", "swallowed SQL error",
	"savepoint released", "savepoint rolled back", "overlap",
	"ORM commit", "ORM rollback", "ORM savepoint released", "ORM savepoint rolled back", "ORM transactions interleaved", "write beside the ORM",
	"outside command succeeded", "outside command failed", "compensated although the caller committed",
	"goroutines", "siblings cancelled", "straggler after a savepoint", "straggler after a rollback", "straggler after a commit", "racing straggler",
}

// trial runs one call tree after another on a database.
type trial struct {
	*faultDB
	t     *testing.T
	bus   *bus.Bus
	cache *cache.Cache

	earlier int // rows that earlier trees have left
	floor   int // the last id of those trees
	cancel  context.CancelFunc

	mu     sync.Mutex     // also guards the attempts and their levels
	seen   map[string]int // how often each thing happened, over all trees
	story  []string       // what happened in this one
	serial int            // the last id
}

func (r *trial) note(event string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.seen[event]++
	r.story = append(r.story, event)
}

func (r *trial) run(seed uint64) {
	t, random := r.t, rand.New(rand.NewPCG(seed, 0))
	caller, cancel := context.WithCancel(t.Context())
	defer cancel()
	r.cancel, r.story, r.floor = cancel, nil, r.serial
	r.checkCache(r.earlier) // warms it
	r.wire.arm(random)

	var a *attempt
	err := bus.Send(caller, r.bus, do[trial](func(ctx context.Context) error {
		if a != nil {
			r.note("retry")
			assert.Empty(t, r.wire.cut, "retried after a commit whose outcome is unknown")
			a.settle(false)
			a.releaseStragglers(a.root, "straggler after a rollback")
		}
		a = &attempt{trial: r, ctx: ctx, root: new(level)}
		return a.run(random)
	}))
	r.wire.armed = ""
	synctest.Wait() // for database/sql and the drivers, which clear up on goroutines of their own
	r.judge(a, err)
	if t.Failed() {
		t.Fatalf("seed %d returned %v, after:\n%s", seed, err, strings.Join(r.story, "\n"))
	}
	if r.earlier > 200 {
		r.emptyTable()
	}
}

// judge holds the outcome of a tree against the account of its last attempt.
func (r *trial) judge(a *attempt, err error) {
	t := r.t
	require.NotNil(t, a, "the handler never ran: %v", err)
	r.rivals.Wait()
	r.rivalled.Store(false)
	a.settle(err == nil)

	rows, want := r.committedRows(), []int(nil)
	if cut := r.wire.cut; cut != "" {
		r.note(cut)
		assert.ErrorIs(t, err, transaction.ErrCommit)
		// With an excuse, PostgreSQL may have answered the COMMIT with a rollback.
		if cut == cutAfterCommit && (len(rows) > 0 || !a.excused) {
			want = a.standing()
		}
	} else if err == nil {
		want = a.standing()
	}
	assert.Equal(t, want, rows, "rows")
	r.checkCache(r.earlier + len(rows))

	if len(a.stragglers) > 0 {
		want = append(want, a.finishStragglers(err == nil)...)
		rows = r.committedRows()
		assert.Equal(t, want, rows, "rows, once the stragglers are done")
	}
	r.earlier += len(rows)
	assert.Zero(t, r.real.Stats().InUse, "a connection has leaked")
	assert.Zero(t, r.aware.Stats().InUse, "a connection of the aware pool has leaked")
}

// checkCache fails if the cache holds any count of rows but this one, and leaves it holding that.
func (r *trial) checkCache(want int) {
	count, err := bus.Ask[int](r.t.Context(), r.bus, ask[trial](func(context.Context) (int, error) { r.note("load"); return want, nil }))
	assert.NoError(r.t, err)
	assert.Equal(r.t, want, count, "the cached count")
}

// committedRows returns the rows of this tree that another connection sees.
func (r *trial) committedRows() []int {
	ids, err := r.selectRows(r.t.Context(), r.other, nil)
	assert.NoError(r.t, err)
	return ids
}

func (r *trial) selectRows(ctx context.Context, q transaction.Querier, whileOpen work) (ids []int, err error) {
	rows, err := q.QueryContext(ctx, "SELECT id FROM writes WHERE id > "+r.parameter+" ORDER BY id", r.floor)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Err(), rows.Close()) }()
	for rows.Next() {
		var id int
		if err = rows.Scan(&id); err == nil && whileOpen != nil && ids == nil {
			err = whileOpen(ctx)
		}
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// emptyTable is not called for each tree, since MariaDB waits for the disk at every commit.
func (r *trial) emptyTable() {
	result, err := r.other.ExecContext(r.t.Context(), "DELETE FROM writes")
	require.NoError(r.t, err)
	deleted, err := result.RowsAffected()
	require.NoError(r.t, err)
	require.EqualValues(r.t, r.earlier, deleted, "a row came or went after its tree had ended")
	require.NoError(r.t, cache.Invalidate(r.t.Context(), r.cache, ask[trial](nil)))
	r.earlier = 0
}
