package pgxtx_test

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/transaction/transactiontest"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type database struct{ *pgxpool.Pool }

func open(t *testing.T, conns string) database {
	t.Helper()
	_, dsn := testdb.Postgres.Source(t)
	pool, err := pgxpool.New(t.Context(), dsn+"&pool_max_conns="+conns)
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	db := database{pool}
	require.NoError(t, db.exec(t.Context(), "CREATE TABLE items (n INTEGER UNIQUE)"))
	return db
}

func (db database) exec(ctx context.Context, statement string, args ...any) error {
	_, err := pgxtx.NewQuerier(db.Pool).Exec(ctx, statement, args...)
	return err
}

func (db database) insert(ctx context.Context, n int) error {
	return db.exec(ctx, "INSERT INTO items VALUES ($1)", n)
}

func (db database) list(ctx context.Context) ([]int, error) {
	rows, err := pgxtx.SQL(ctx, db.Pool).Query(ctx, "SELECT n FROM items ORDER BY n")
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[int])
}

func TestConforms(t *testing.T) {
	transactiontest.Run(t, func(t *testing.T) transactiontest.Database {
		db := open(t, "1")
		return transactiontest.Database{Manager: pgxtx.Manager(db.Pool), Insert: db.insert, List: db.list}
	})
}

type (
	work   func(context.Context) error
	worker struct {
		tags.Command[work]
		options   sql.TxOptions
		conflicts chan error
	}
)

func (worker) Handle(ctx context.Context, w work) error { return w(ctx) }
func (w worker) TransactionOptions() sql.TxOptions      { return w.options }

func (w worker) RetryPolicy() resilience.Retry {
	return resilience.Retry{Delay: 20 * time.Millisecond, Attempts: 6, If: func(err error) bool {
		w.conflicts <- err
		return transaction.IsConflict(err)
	}}
}

func start(t *testing.T, db database, options sql.TxOptions) (h handler.Command[work], failures chan error) {
	t.Helper()
	failures = make(chan error, 100)
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(db.Pool), fx.Populate(&h),
		fxweave.Provide(pgxtx.New, resilience.NewRetry, func() worker { return worker{options: options, conflicts: failures} })).Err())
	return h, failures
}

func stateOf(t *testing.T, err error) string {
	t.Helper()
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	require.True(t, ok, err)
	return pgErr.Code
}

// Each transaction reads the table and adds a row that depends on it. Both have written
// before either commits, so the conflict comes at a commit.
func TestConflictingSerializableTransactions(t *testing.T) {
	db := open(t, "2")
	h, failures := start(t, db, sql.TxOptions{Isolation: sql.LevelSerializable})
	var written, wg sync.WaitGroup
	var hooks atomic.Int64
	written.Add(2)
	for _, base := range []int{10, 20} {
		meet := sync.OnceFunc(func() { written.Done(); written.Wait() })
		wg.Go(func() {
			assert.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error {
				defer meet()
				transaction.AfterCommit(ctx, func(context.Context) error { hooks.Add(1); return nil })
				items, err := db.list(ctx)
				return errors.Join(err, db.insert(ctx, base+len(items)))
			}))
		})
	}
	wg.Wait()

	items, err := db.list(t.Context())
	require.NoError(t, err)
	assert.Contains(t, [][]int{{10, 21}, {11, 20}}, items)
	assert.EqualValues(t, 2, hooks.Load())
	conflict := <-failures
	assert.Equal(t, "40001", stateOf(t, conflict))
	require.ErrorContains(t, conflict, "commit refused")
}

func TestDeadlock(t *testing.T) {
	db := open(t, "2")
	h, failures := start(t, db, sql.TxOptions{})
	require.NoError(t, errors.Join(db.insert(t.Context(), 1), db.insert(t.Context(), 2)))
	var locked, wg sync.WaitGroup
	locked.Add(2)
	for _, first := range []int{1, 2} {
		meet := sync.OnceFunc(func() { locked.Done(); locked.Wait() })
		wg.Go(func() {
			assert.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error {
				const lock = "SELECT FROM items WHERE n = $1 FOR UPDATE"
				err := db.exec(ctx, lock, first)
				meet()
				return errors.Join(err, db.exec(ctx, lock, 3-first))
			}))
		})
	}
	wg.Wait()
	assert.Equal(t, "40P01", stateOf(t, <-failures))
}

func TestOptions(t *testing.T) {
	db := open(t, "1")
	insert := func(ctx context.Context) error { return db.insert(ctx, 1) }
	h, _ := start(t, db, sql.TxOptions{ReadOnly: true})
	assert.Equal(t, "25006", stateOf(t, h.Handle(t.Context(), insert)))
	h, _ = start(t, db, sql.TxOptions{Isolation: sql.LevelLinearizable})
	require.ErrorContains(t, h.Handle(t.Context(), insert), "no isolation level Linearizable")

	require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Contribute(pgxtx.New(nil))).Err(), "database is nil")
}

func TestCancelledStatementLeaksNoConnection(t *testing.T) {
	db := open(t, "1")
	h, _ := start(t, db, sql.TxOptions{})
	require.NoError(t, h.Handle(t.Context(), func(context.Context) error { return nil }), "connects")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, h.Handle(ctx, func(ctx context.Context) error {
		return errors.Join(db.insert(ctx, 1), db.exec(ctx, "SELECT pg_sleep(60)"))
	}), context.DeadlineExceeded)
	items, err := db.list(t.Context())
	require.NoError(t, err)
	assert.Empty(t, items)
}

func TestQuerierFollowsTheContext(t *testing.T) {
	db := open(t, "1") // so a statement outside the transaction would wait for ever
	q := pgxtx.NewQuerier(db.Pool)
	var h handler.Command[work]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(db.Pool), fx.Populate(&h),
		fxweave.Provide(pgxtx.New, func() plainWorker { return plainWorker{} })).Err())
	require.ErrorIs(t, h.Handle(t.Context(), func(ctx context.Context) error {
		var batch pgx.Batch
		batch.Queue("INSERT INTO items VALUES (1)")
		require.NoError(t, q.SendBatch(ctx, &batch).Close())
		_, err := q.CopyFrom(ctx, pgx.Identifier{"items"}, []string{"n"}, pgx.CopyFromRows([][]any{{2}}))
		require.NoError(t, err)
		require.NoError(t, q.QueryRow(ctx, "INSERT INTO items VALUES ($1) RETURNING n", 3).Scan(new(int)))
		rows, err := q.Query(ctx, "SELECT n FROM items WHERE n > $1 ORDER BY n", 0)
		require.NoError(t, err)
		seen, err := pgx.CollectRows(rows, pgx.RowTo[int])
		assert.Equal(t, []any{[]int{1, 2, 3}, nil}, []any{seen, err})
		return pgx.ErrNoRows
	}), pgx.ErrNoRows)
	left, err := db.list(t.Context())
	require.NoError(t, err)
	assert.Empty(t, left)
}

type plainWorker struct{ tags.Command[work] }

func (plainWorker) Handle(ctx context.Context, w work) error { return w(ctx) }
