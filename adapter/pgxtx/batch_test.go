package pgxtx_test

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

func batchOf(queries ...string) *pgx.Batch {
	b := new(pgx.Batch)
	for _, query := range queries {
		b.Queue(query)
	}
	return b
}

func TestBatchMatchesPgx(t *testing.T) {
	collect := func(rows pgx.Rows, pause func()) ([]int, error) {
		return pgx.CollectRows(rows, func(r pgx.CollectableRow) (int, error) { pause(); return pgx.RowTo[int](r) })
	}
	db := open(t, "1")
	for name, second := range map[string]string{
		"succeeds":           "SELECT n FROM items ORDER BY n",
		"has no rows":        "SELECT 1 WHERE false",
		"fails":              "INSERT INTO items VALUES (1) RETURNING n",
		"fails half-way":     "SELECT 6 / (3 - n) FROM generate_series(1, 4) n",
		"cannot be prepared": "SELECT missing",
		"cannot be scanned":  "SELECT NULL::int",
	} {
		newBatch := func() *pgx.Batch {
			return batchOf("INSERT INTO items VALUES (1), (2), (3)", second, "SELECT max(n) FROM items", "DELETE FROM items")
		}
		t.Run(name+"/read in turn", func(t *testing.T) {
			db.requireSameAsPgx(t, func(ctx context.Context, tx pgx.Tx, pause func()) (seen []any) {
				results := tx.SendBatch(ctx, newBatch())
				pause()
				tag, err := results.Exec()
				seen = append(seen, tag.String(), described(err))
				pause()
				rows, _ := results.Query()
				items, err := collect(rows, pause)
				seen = append(seen, items, described(err))
				pause()
				var n int
				err = results.QueryRow().Scan(&n)
				pause()
				return append(seen, n, described(err), described(results.Close()), described(results.Close()))
			})
		})
		t.Run(name+"/only closed", func(t *testing.T) {
			db.requireSameAsPgx(t, func(ctx context.Context, tx pgx.Tx, pause func()) []any {
				results := tx.SendBatch(ctx, newBatch())
				pause()
				return []any{described(results.Close())}
			})
		})
		t.Run(name+"/callbacks", func(t *testing.T) {
			db.requireSameAsPgx(t, func(ctx context.Context, tx pgx.Tx, pause func()) (seen []any) {
				b := newBatch()
				b.QueuedQueries[0].Exec(func(tag pgconn.CommandTag) error { pause(); seen = append(seen, tag.String()); return nil })
				b.QueuedQueries[1].Query(func(rows pgx.Rows) error {
					items, err := collect(rows, pause)
					seen = append(seen, items)
					return err
				})
				b.QueuedQueries[3].Exec(func(tag pgconn.CommandTag) error { seen = append(seen, tag.String()); return errGiveUp })
				results := tx.SendBatch(ctx, b)
				pause()
				err := results.Close()
				return append(seen, described(err))
			})
		})
	}
}

func TestBatchHasOneResultForEachQuery(t *testing.T) {
	db := open(t, "1")
	require.NoError(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		require.NoError(t, tx.SendBatch(ctx, batchOf()).Close())
		results := tx.SendBatch(ctx, batchOf("INSERT INTO items VALUES (1)"))
		_, err := results.Exec()
		require.NoError(t, err)
		_, err = results.Exec()
		require.ErrorContains(t, err, "no more results")
		return results.Close()
	}))
	db.requireItems(t, 1)
}

func TestBatchThatIsNeverClosed(t *testing.T) {
	db := open(t, "1")
	send := func(queries ...string) error {
		return db.command(t, func(ctx context.Context, tx pgx.Tx) error { tx.SendBatch(ctx, batchOf(queries...)); return nil })
	}
	require.NoError(t, send("SELECT 1", "INSERT INTO items VALUES (1)"))
	err := send("INSERT INTO items VALUES (2)", "INSERT INTO items VALUES (1)", "SELECT 1")
	require.NotErrorIs(t, err, transaction.ErrCommit)
	assert.Equal(t, "23505", stateOf(t, err))
	db.requireItems(t, 1)
}

func TestLimitCountsAllTheResultsOfABatch(t *testing.T) {
	const fortyMiB = "SELECT repeat('x', 1 << 20) FROM generate_series(1, 40)"
	db := open(t, "1")
	require.NoError(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		results := tx.SendBatch(ctx, batchOf(fortyMiB, fortyMiB))
		require.ErrorContains(t, db.insert(ctx, 1), "more than 64 MiB")
		for n := range 2 {
			rows, _ := results.Query()
			read, err := pgx.CollectRows(rows, func(r pgx.CollectableRow) (int, error) { return len(r.RawValues()[0]), nil })
			require.NoError(t, err)
			require.Len(t, read, 40)
			require.NoError(t, db.insert(ctx, 2+n))
		}
		return results.Close()
	}))
	db.requireItems(t, 2, 3)
}

func TestBatchCannotEndTheCommandsTransaction(t *testing.T) {
	db := open(t, "1")
	require.ErrorIs(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		require.ErrorContains(t, execIn(ctx, tx, "COMMIT"), "by hand")
		assert.ErrorContains(t, tx.SendBatch(ctx, batchOf("BEGIN", "INSERT INTO items VALUES (1)", "COMMIT")).Close(), "by hand")
		_ = db.insert(ctx, 2)
		return errGiveUp
	}), errGiveUp)
	db.requireItems(t)
}
