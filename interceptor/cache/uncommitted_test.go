package cache_test

import (
	"context"
	"database/sql"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func newAwareLedger(t *testing.T) ledger {
	t.Helper()
	db := transaction.Aware(testdb.SQLite.Open(t))
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	_, err := db.ExecContext(t.Context(), "CREATE TABLE ledger (n INTEGER); INSERT INTO ledger VALUES (1)")
	require.NoError(t, err)
	return ledger{newFixture(t, cache.New(), fxweave.Contribute(transaction.NewSQL(db))), db}
}

func readIn(ctx context.Context, tx *sql.Tx) (n int, err error) {
	err = tx.QueryRowContext(ctx, "SELECT n FROM ledger").Scan(&n)
	return n, err
}

func TestReadThroughTheApplicationsOwnTransactionIsNeitherStoredNorShared(t *testing.T) {
	for _, passesContext := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			l := newAwareLedger(t)
			tx, err := l.db.BeginTx(t.Context(), nil)
			require.NoError(t, err)
			_, err = tx.ExecContext(t.Context(), "UPDATE ledger SET n = 2")
			require.NoError(t, err)

			other := make(chan int)
			own, err := l.number.Handle(t.Context(), number{"k", func(ctx context.Context) (int, error) {
				go func() { other <- l.read(t.Context()) }()
				if synctest.Wait(); !passesContext {
					ctx = t.Context()
				}
				return readIn(ctx, tx)
			}})
			require.NoError(t, err)
			assert.Equal(t, []int{2, 1}, []int{own, <-other})
			require.NoError(t, tx.Rollback())
			assert.Equal(t, 1, l.read(t.Context()))
		})
	}
}

func TestQueryThatBeginsATransactionItselfIsStored(t *testing.T) {
	l := newAwareLedger(t)
	_, err := l.number.Handle(t.Context(), number{"k", func(ctx context.Context) (int, error) {
		tx, err := l.db.BeginTx(ctx, nil)
		require.NoError(t, err)
		defer func() { assert.NoError(t, tx.Rollback()) }()
		return readIn(ctx, tx)
	}})
	require.NoError(t, err)
	assert.Equal(t, 1, l.read(t.Context()))
	assert.Zero(t, l.loads.Load())
}

func TestRunInvalidatesOnCommit(t *testing.T) {
	l := newAwareLedger(t)
	l.read(t.Context())
	for _, outcome := range []error{errBoom, nil} {
		require.Equal(t, outcome, transaction.Run(t.Context(), transaction.SQLManager(l.db), nil, func(ctx context.Context) error {
			l.write(ctx, 2)
			require.NoError(t, cache.Invalidate(ctx, l.cache, number{key: "k"}))
			assert.Equal(t, []int{2, 1}, []int{l.read(ctx), l.read(t.Context())})
			return outcome
		}))
	}
	assert.Equal(t, 2, l.read(t.Context()))
}

func TestContextThatOutlivesARollbackSetsNothing(t *testing.T) {
	l := newAwareLedger(t)
	var kept context.Context
	require.ErrorIs(t, l.worker.Handle(t.Context(), func(ctx context.Context) error { kept = ctx; return errBoom }), errBoom)
	require.NoError(t, cache.Set(kept, l.cache, number{key: "k"}, 99))
	assert.Equal(t, 1, l.read(t.Context()))
}
