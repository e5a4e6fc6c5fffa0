package transaction_test

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/nested"
)

type Store struct{ db *sql.DB }

func (s *Store) RunInTx(ctx context.Context, fn func(context.Context) error) error {
	return transaction.Run(ctx, transaction.SQLManager(s.db), nil, fn)
}

func ExampleRun() {
	pool, _ := sql.Open("sqlite", ":memory:")
	pool.SetMaxOpenConns(1)
	db, ctx := transaction.Aware(pool), context.Background()
	defer db.Close() //nolint:errcheck // an example
	_, _ = db.ExecContext(ctx, "CREATE TABLE orders (id INTEGER)")

	err := (&Store{db}).RunInTx(ctx, func(ctx context.Context) error {
		_, _ = db.ExecContext(ctx, "INSERT INTO orders VALUES (1)")
		return fmt.Errorf("the card was declined")
	})

	var orders int
	_ = db.QueryRowContext(ctx, "SELECT count(*) FROM orders").Scan(&orders)
	fmt.Println(err, "and there are", orders, "orders")
	// Output: the card was declined and there are 0 orders
}

func TestRun(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		store := &Store{f.aware()}
		inTx := func(w ...work) work { return func(ctx context.Context) error { return store.RunInTx(ctx, all(w...)) } }
		atDepth := func(want int) work {
			return func(ctx context.Context) error {
				depth, _ := nested.Depth(ctx)
				assert.Equal(t, want, depth)
				return nil
			}
		}
		insert, ctx := on(store.db).insert, t.Context()

		require.Equal(t, errBoom, inTx(insert(1), f.nest(insert(2)), afterCommit(insert(3)), fail)(ctx))
		require.ErrorIs(t, inTx(insert(1), swallow(f.nest(fail)))(ctx), transaction.ErrNestedFailure)
		require.ErrorIs(t, f.run(ctx, all(insert(1), swallow(inTx(insert(2), fail)))), transaction.ErrNestedFailure)
		require.PanicsWithValue(t, "boom", func() { _ = inTx(insert(1), explode)(ctx) })
		f.requireRows()

		batch := &transaction.Batch[int]{Flush: func(ctx context.Context, items []int) error { return insert(items[0])(ctx) }}
		require.NoError(t, inTx(f.nest(atDepth(0), inTx(f.nest(atDepth(1), insert(1)))), add(batch, 2), afterCommit(insert(3)))(ctx))
		f.requireRows(1, 2, 3)

		require.ErrorContains(t, transaction.Run(ctx, transaction.SQLManager(nil), nil, explode), "database is nil")
	})
}
