package transaction_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

// work is what a test has a handler do. Each message below is a function.
type work = func(context.Context) error

type runner[M ~work] struct{ tags.Command[M] }

func (runner[M]) Handle(ctx context.Context, m M) error { return m(ctx) }

func zero[T any]() (handler T) { return handler }

type (
	ordinary     work
	holding      func(context.Context, handler.Command[ordinary]) error
	bare         work
	serializable work
	readOnly     work
	reading      work
	reporting    func(context.Context) (*verdict, error)

	holder struct {
		tags.Command[holding]
		inner handler.Command[ordinary]
	}
	bareRunner struct {
		runner[bare]
		tags.NoTransaction
	}
	serializableRunner struct{ runner[serializable] }
	readOnlyRunner     struct{ runner[readOnly] }
	reader             struct{ tags.Query[reading, int] }
	reporter           struct {
		tags.ResultCommand[reporting, *verdict]
	}

	verdict struct{ refused bool }
)

func (v *verdict) Failed() bool { return v.refused }

func (h holder) Handle(ctx context.Context, m holding) error               { return m(ctx, h.inner) }
func (reader) Handle(ctx context.Context, m reading) (int, error)          { return 0, m(ctx) }
func (reporter) Handle(ctx context.Context, m reporting) (*verdict, error) { return m(ctx) }
func (readOnlyRunner) TransactionOptions() sql.TxOptions                   { return sql.TxOptions{ReadOnly: true} }
func (serializableRunner) TransactionOptions() sql.TxOptions {
	return sql.TxOptions{Isolation: sql.LevelSerializable}
}

type handlers struct {
	fx.In
	Ordinary     handler.Command[ordinary]
	Holding      handler.Command[holding]
	Bare         handler.Command[bare]
	Serializable handler.Command[serializable]
	ReadOnly     handler.Command[readOnly]
	Reading      handler.Query[reading, int]
	Reporting    handler.ResultCommand[reporting, *verdict]
}

// fixture is an application on a pool of one, where a second transaction or a
// leaked connection would block for ever.
type fixture struct {
	handlers
	t   *testing.T
	db  *sql.DB
	log testlog.Log
}

func openItems(t *testing.T, engine testdb.Engine) *sql.DB {
	t.Helper()
	db := engine.Open(t)
	db.SetMaxOpenConns(1)
	_, err := db.ExecContext(t.Context(), "CREATE TABLE items (n INTEGER PRIMARY KEY)")
	require.NoError(t, err)
	return db
}

func newFixture(t *testing.T, engine testdb.Engine, extra ...fx.Option) *fixture {
	t.Helper()
	f := &fixture{t: t, db: openItems(t, engine)}
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(f.db, f.log.Logger()), fx.Options(extra...),
		fxweave.Provide(transaction.NewSQL, zero[runner[ordinary]], zero[bareRunner], zero[serializableRunner], zero[readOnlyRunner],
			zero[reader], zero[reporter], func(inner handler.Command[ordinary]) holder { return holder{inner: inner} }),
		fx.Populate(&f.handlers)).Err())
	return f
}

func onEachEngine(t *testing.T, test func(*testing.T, *fixture)) {
	t.Helper()
	for _, engine := range []testdb.Engine{testdb.SQLite, testdb.Postgres, testdb.MariaDB} {
		t.Run(engine.Name, func(t *testing.T) { test(t, newFixture(t, engine)) })
	}
}

func (f *fixture) run(ctx context.Context, w work) error { return f.Ordinary.Handle(ctx, w) }

func insertInto(db *sql.DB, n int) work {
	return func(ctx context.Context) error {
		_, err := transaction.SQL(ctx, db).ExecContext(ctx, fmt.Sprintf("INSERT INTO items VALUES (%d)", n))
		return err
	}
}

func (f *fixture) insert(n int) work { return insertInto(f.db, n) }

// nest returns work that runs w as a nested command.
func (f *fixture) nest(w ...work) work {
	return func(ctx context.Context) error { return f.run(ctx, all(w...)) }
}

func all(steps ...work) work {
	return func(ctx context.Context) error {
		for _, step := range steps {
			if err := step(ctx); err != nil {
				return err
			}
		}
		return nil
	}
}

func fail(context.Context) error    { return errBoom }
func explode(context.Context) error { panic("boom") }

func swallow(w work) work {
	return func(ctx context.Context) error {
		defer func() { _ = recover() }()
		_ = w(ctx)
		return nil
	}
}

func savepoint(w ...work) work {
	return func(ctx context.Context) error { return transaction.Savepoint(ctx, all(w...)) }
}

func afterCommit(w work) work {
	return func(ctx context.Context) error { transaction.AfterCommit(ctx, w); return nil }
}

func listItems(ctx context.Context, db *sql.DB) (items []int, err error) {
	rows, err := transaction.SQL(ctx, db).QueryContext(ctx, "SELECT n FROM items ORDER BY n")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	for rows.Next() {
		var n int
		if err := rows.Scan(&n); err != nil {
			return nil, err
		}
		items = append(items, n)
	}
	return items, rows.Err()
}

func requireRows(t *testing.T, db *sql.DB, want ...int) {
	t.Helper()
	require.Zero(t, db.Stats().InUse, "a connection is still in use")
	got, err := listItems(t.Context(), db)
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func (f *fixture) requireRows(want ...int) {
	f.t.Helper()
	requireRows(f.t, f.db, want...)
}

func (f *fixture) requireTransaction(ctx context.Context) {
	f.t.Helper()
	require.IsType(f.t, &sql.Tx{}, transaction.SQL(ctx, f.db))
}
