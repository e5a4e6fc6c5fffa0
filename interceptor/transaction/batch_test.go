package transaction_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func add(b *transaction.Batch[int], n int) work {
	return func(ctx context.Context) error { return b.Add(ctx, n) }
}

func TestBatchIsFlushedOnceInsideTheTransaction(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	var flushed [][]int
	flush := func(ctx context.Context, items []int) error {
		flushed = append(flushed, items)
		return f.insert(items[0])(ctx) // on a pool of one, so in the transaction or never
	}
	a, b := &transaction.Batch[int]{Flush: flush}, &transaction.Batch[int]{Flush: flush}
	undone := func(ctx context.Context) error {
		assert.ErrorIs(t, transaction.Savepoint(ctx, func(ctx context.Context) error { return errors.Join(a.Add(ctx, 9), errBoom) }), errBoom)
		return nil
	}
	require.NoError(t, f.run(t.Context(), all(add(a, 1), f.nest(add(b, 2), add(a, 3)), undone, add(a, 4))))
	require.NoError(t, a.Add(t.Context(), 5))
	assert.Equal(t, [][]int{{1, 3, 4}, {2}, {5}}, flushed)
	f.requireRows(1, 2, 5)
}

func TestBatchOfAFailedTransactionIsNotFlushed(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	b := &transaction.Batch[int]{Flush: func(context.Context, []int) error { t.Error("flushed"); return nil }}
	fails := func(context.Context) error { return errBoom }
	assert.ErrorIs(t, f.run(t.Context(), all(add(b, 1), fails)), errBoom)
	assert.ErrorIs(t, f.run(t.Context(), all(add(b, 1), func(ctx context.Context) error { _ = f.run(ctx, fails); return nil })), transaction.ErrNestedFailure)
}

func TestFailedFlushRollsBack(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	b := new(transaction.Batch[int])
	b.Flush = func(ctx context.Context, _ []int) error { return b.Add(ctx, 2) }
	assert.ErrorIs(t, f.run(t.Context(), all(f.insert(1), add(b, 1))), transaction.ErrCannotJoin, "it is too late to add")
	b.Flush = func(context.Context, []int) error { panic(errBoom) }
	assert.Panics(t, func() { _ = f.run(t.Context(), all(f.insert(1), add(b, 1))) })
	f.requireRows()
}

func TestCommandCalledFromAFlushIsGuarded(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	flushing := func(w work) work {
		return add(&transaction.Batch[int]{Flush: func(ctx context.Context, _ []int) error { return w(ctx) }}, 0)
	}
	require.ErrorIs(t, f.run(t.Context(), flushing(func(ctx context.Context) error {
		_, err := f.Reporting.Handle(ctx, func(ctx context.Context) (*verdict, error) { return &verdict{refused: true}, f.insert(1)(ctx) })
		return err
	})), transaction.ErrFailedResult)
	require.ErrorIs(t, f.run(t.Context(), flushing(func(ctx context.Context) error { return f.Serializable.Handle(ctx, explode) })), transaction.ErrCannotJoin)
	f.requireRows()

	require.NoError(t, f.run(t.Context(), flushing(f.nest(flushing(f.insert(2))))), "it may add to another batch")
	f.requireRows(2)
}

func TestBatchAfterEnd(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	var got []any
	b := &transaction.Batch[int]{AfterEnd: func(_ context.Context, items []int, outcome transaction.Outcome) error {
		got = append(got, items, outcome)
		return nil
	}}
	hook := afterCommit(func(context.Context) error { got = append(got, "hook"); return nil })
	require.NoError(t, f.run(t.Context(), all(hook, add(b, 1), swallow(savepoint(add(b, 2), fail)), f.nest(add(b, 3)))))
	require.ErrorIs(t, f.run(t.Context(), all(add(b, 4), fail)), errBoom)
	require.NoError(t, b.Add(t.Context(), 5))
	assert.Equal(t, []any{[]int{1, 3}, transaction.Committed, "hook", []int{4}, transaction.RolledBack, []int{5}, transaction.Committed}, got)
}
