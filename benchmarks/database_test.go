package benchmarks

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type (
	insert        struct{ N int }
	insertHandler struct {
		tags.Command[insert]
		on func(context.Context) transaction.Querier
	}
)

const insertRow = "INSERT INTO items VALUES ($1)"

func (h insertHandler) Handle(ctx context.Context, c insert) error {
	_, err := h.on(ctx).ExecContext(ctx, insertRow, c.N)
	return err
}

func insertByHand(ctx context.Context, db *sql.DB) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, insertRow, 1); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

// alternate runs the two in one loop, since a server's speed drifts by more than they differ.
func alternate(b *testing.B, byHand, ours func(context.Context) error) {
	var spent [2]time.Duration
	for b.Loop() {
		for n, run := range [...]func(context.Context) error{byHand, ours} {
			start := time.Now()
			if err := run(b.Context()); err != nil {
				b.Fatal(err)
			}
			spent[n] += time.Since(start)
		}
	}
	b.ReportMetric(float64(spent[0].Nanoseconds())/float64(b.N), "by-hand-ns/op")
	b.ReportMetric(float64(spent[1].Nanoseconds())/float64(b.N), "fxweave-ns/op")
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ratio")
}

func openAware(b *testing.B, create string) (db, aware *sql.DB) {
	db = testdb.Postgres.Open(b)
	db.SetMaxOpenConns(10)
	aware = transaction.Aware(db)
	b.Cleanup(func() { require.NoError(b, aware.Close()) })
	_, err := db.ExecContext(b.Context(), create)
	require.NoError(b, err)
	return db, aware
}

// An unlogged table takes the disk out, and so shows the most overhead.
func BenchmarkInsert(b *testing.B) {
	for name, create := range map[string]string{"logged": "CREATE TABLE", "unlogged": "CREATE UNLOGGED TABLE"} {
		for _, via := range []string{"Aware", "SQL"} {
			b.Run("table="+name+"/via="+via, func(b *testing.B) {
				db, aware := openAware(b, create+" items (n INTEGER)")
				on := func(context.Context) transaction.Querier { return aware }
				if via == "SQL" {
					on = func(ctx context.Context) transaction.Querier { return transaction.SQL(ctx, db) }
				}
				h := populate[handler.Command[insert]](b, loggingOff, standard.Module, fx.Supply(db),
					fxweave.Provide(transaction.NewSQL, given(insertHandler{on: on})))
				alternate(b, func(ctx context.Context) error { return insertByHand(ctx, db) },
					func(ctx context.Context) error { return h.Handle(ctx, insert{1}) })
			})
		}
	}
}

func BenchmarkRead100Rows(b *testing.B) {
	db, aware := openAware(b, "CREATE TABLE items AS SELECT n, md5(n::text) AS name, now() AS at FROM generate_series(1, 100) n")
	read := func(db *sql.DB) func(context.Context) error {
		return func(ctx context.Context) error {
			rows, err := db.QueryContext(ctx, "SELECT n, name, at FROM items")
			if err != nil {
				return err
			}
			defer rows.Close() //nolint:errcheck // rows.Err has the error
			var n int
			var name string
			var at time.Time
			for rows.Next() {
				if err := rows.Scan(&n, &name, &at); err != nil {
					return err
				}
			}
			return rows.Err()
		}
	}
	alternate(b, read(db), read(aware))
}
