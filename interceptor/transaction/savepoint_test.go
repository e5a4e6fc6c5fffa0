package transaction_test

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func TestSavepointLetsTheCallerCarryOn(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		failing := func(target error, w work) work {
			return func(ctx context.Context) error { assert.ErrorIs(t, w(ctx), target); return nil }
		}
		cancelled := func(ctx context.Context) error {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			return savepoint(f.insert(7), func(context.Context) error { cancel(); return nil })(ctx)
		}
		require.NoError(t, f.run(t.Context(), all(
			f.insert(1),
			failing(errBoom, savepoint(f.nest(f.insert(2), afterCommit(f.insert(20)), fail))),
			failing(transaction.ErrNestedFailure, savepoint(f.insert(3), swallow(f.nest(fail)))),
			swallow(savepoint(f.nest(f.insert(4), explode))),
			swallow(savepoint(f.nest(f.insert(1)))), // a duplicate key, which aborts the transaction on PostgreSQL
			savepoint(f.insert(5), afterCommit(f.insert(50)), swallow(savepoint(f.insert(6), afterCommit(f.insert(60)), fail))),
			failing(context.Canceled, cancelled),
			f.insert(8),
		)))
		f.requireRows(1, 5, 8, 50)
	})
}

func TestSavepointDoesNotForgiveAnEarlierFailure(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.ErrorIs(t, f.run(t.Context(), all(swallow(f.nest(f.insert(1), fail)), swallow(savepoint(fail)))), transaction.ErrNestedFailure)
	f.requireRows()
}

func TestSavepointNeedsATransaction(t *testing.T) {
	require.ErrorIs(t, savepoint(explode)(t.Context()), transaction.ErrNoTransaction)
}

// Rolling back would undo the other command's write without its knowledge.
func TestSavepointBesideOtherWorkFailsTheTransaction(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	err := f.run(t.Context(), func(ctx context.Context) error {
		joined, opened := make(chan struct{}), make(chan struct{})
		var wg sync.WaitGroup
		wg.Go(func() {
			assert.NoError(t, f.nest(func(context.Context) error { close(joined); <-opened; return nil }, f.insert(1))(ctx))
		})
		<-joined
		return swallow(savepoint(func(context.Context) error { close(opened); wg.Wait(); return errBoom }))(ctx)
	})
	require.ErrorContains(t, err, "overlapped")
	f.requireRows()
}

func TestAfterEndUnderARolledBackSavepointWaitsForTheEnd(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.run(t.Context(), swallow(savepoint(func(ctx context.Context) error {
		transaction.AfterEnd(ctx, func(ctx context.Context, outcome transaction.Outcome) error {
			assert.Equal(t, transaction.RolledBack, outcome)
			return f.insert(1)(ctx) // needs the pool's only connection
		})
		return errBoom
	}))))
	f.requireRows(1)
}
