package cache_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// ledger is one cached row.
type ledger struct {
	*fixture
	db *sql.DB
}

func newLedger(t *testing.T, c *cache.Cache) ledger {
	t.Helper()
	db := testdb.SQLite.Open(t)
	_, err := db.ExecContext(t.Context(), "CREATE TABLE ledger (n INTEGER); INSERT INTO ledger VALUES (1)")
	require.NoError(t, err)
	return ledger{newFixture(t, c, fxweave.Contribute(transaction.NewSQL(db))), db}
}

func (l ledger) read(ctx context.Context) int {
	n, err := l.number.Handle(ctx, number{"k", func(ctx context.Context) (n int, err error) {
		l.loads.Add(1)
		err = transaction.SQL(ctx, l.db).QueryRowContext(ctx, "SELECT n FROM ledger").Scan(&n)
		return n, err
	}})
	require.NoError(l.t, err)
	return n
}

func (l ledger) write(ctx context.Context, n int) {
	_, err := transaction.SQL(ctx, l.db).ExecContext(ctx, "UPDATE ledger SET n = ?", n)
	require.NoError(l.t, err)
}

func TestTransactionSeesItsOwnWritesAndStoresNothing(t *testing.T) {
	for _, warm := range []bool{false, true} {
		l := newLedger(t, cache.New())
		if warm {
			l.read(t.Context())
		}
		require.ErrorIs(t, l.worker.Handle(t.Context(), func(ctx context.Context) error {
			l.write(ctx, 2)
			assert.Equal(t, 2, l.read(ctx))
			assert.Equal(t, 1, l.read(t.Context()), "outside the transaction")
			return errBoom
		}), errBoom)
		assert.Equal(t, 1, l.read(t.Context()))
	}
}

func TestChangesTakeEffectOnCommit(t *testing.T) {
	for name, change := range map[string]func(context.Context, *cache.Cache) error{
		"Invalidate": func(ctx context.Context, c *cache.Cache) error { return cache.Invalidate(ctx, c, number{key: "k"}) },
		"Set":        func(ctx context.Context, c *cache.Cache) error { return cache.Set(ctx, c, number{key: "k"}, 2) },
	} {
		t.Run(name, func(t *testing.T) {
			l := newLedger(t, cache.New())
			l.read(t.Context())
			for _, outcome := range []error{errBoom, nil} {
				err := l.worker.Handle(t.Context(), func(ctx context.Context) error {
					transaction.AfterCommit(ctx, func(ctx context.Context) error { assert.Equal(t, 2, l.read(ctx), "in a hook"); return nil })
					l.write(ctx, 2)
					require.NoError(t, change(ctx, l.cache))
					assert.Equal(t, 1, l.read(t.Context()))
					assert.EqualValues(t, 1, l.loads.Load(), "the entry went before the commit, or with the rollback")
					return outcome
				})
				require.Equal(t, outcome, err)
			}
			assert.Equal(t, 2, l.read(t.Context()))
		})
	}
}

func TestUnknownOutcomeRemovesTheEntry(t *testing.T) {
	l := newLedger(t, cache.New())
	l.read(t.Context())
	require.ErrorIs(t, l.worker.Handle(t.Context(), func(ctx context.Context) error {
		l.write(ctx, 2)
		require.NoError(t, cache.Set(ctx, l.cache, number{key: "k"}, 99))
		return transaction.SQL(ctx, l.db).(*sql.Tx).Commit() // so that the real commit fails, though the write stands
	}), transaction.ErrCommit)
	assert.Equal(t, 2, l.read(t.Context()))
}

func TestFailedInvalidationDoesNotFailACommittedCommand(t *testing.T) {
	l := newLedger(t, cache.New(cache.WithStore(brokenStore{})))
	require.NoError(t, l.worker.Handle(t.Context(), func(ctx context.Context) error { return cache.Invalidate(ctx, l.cache, number{}) }))
	assert.Contains(t, l.log.String(), "cache: invalidate")
}
