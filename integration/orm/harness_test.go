package orm_test

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) {
	// GORM has no way to stop the goroutine that expires its prepared statements.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("gorm.io/gorm/internal/lru.NewLRU[...].func1"))
}

var errBoom = errors.New("boom")

// mattn is SQLite through github.com/mattn/go-sqlite3, which is the driver that GORM uses.
func mattn(options string) testdb.Engine {
	return testdb.Engine{Name: "sqlite", Source: func(tb testing.TB) (driver, dsn string) {
		return "sqlite3", "file:" + filepath.Join(tb.TempDir(), "test.db") + "?_synchronous=off&" + options
	}}
}

type (
	work   func(context.Context) error
	worker struct{ tags.Command[work] }
)

func (worker) Handle(ctx context.Context, w work) error { return w(ctx) }

// source is the application's configuration.
type source struct{ driver, dsn string }

// newPool opens a pool of one, on which a statement that misses the transaction cannot run.
func newPool(s source) (*sql.DB, error) {
	db, err := sql.Open(s.driver, s.dsn)
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

// app is an application on a database with the empty table items.
type app struct {
	t        *testing.T
	ctx      context.Context // ends a wait for the one connection, so that the test fails and does not hang
	db       *sql.DB
	observer *sql.DB // another pool, which sees only what is committed
	worker   handler.Command[work]
}

func newApp(t *testing.T, engine testdb.Engine, options ...fx.Option) *app {
	t.Helper()
	driver, dsn := engine.Source(t)
	observer, err := sql.Open(driver, dsn)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, observer.Close()) })
	_, err = observer.ExecContext(t.Context(), "CREATE TABLE items (id INTEGER PRIMARY KEY)")
	require.NoError(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	a := &app{t: t, ctx: ctx, observer: observer}
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(source{driver, dsn}), fx.Options(options...),
		fxweave.Provide(func() worker { return worker{} }), fx.Populate(&a.db, &a.worker)).Err())
	t.Cleanup(func() { assert.NoError(t, a.db.Close()) })
	return a
}

// command runs w as a command.
func (a *app) command(w work) error { return a.worker.Handle(a.ctx, w) }

// committed returns the ids that others can see.
func (a *app) committed() []int {
	a.t.Helper()
	var ids []int
	rows, err := a.observer.QueryContext(a.t.Context(), selectItems)
	require.NoError(a.t, err)
	require.NoError(a.t, scanEach(rows, func(id int) error { ids = append(ids, id); return nil }))
	return ids
}

const selectItems = "SELECT id FROM items ORDER BY id"

// scanEach calls fn for each row, while rows is open.
func scanEach(rows *sql.Rows, fn func(id int) error) (err error) {
	defer func() { err = errors.Join(err, rows.Close()) }()
	for rows.Next() {
		var id int
		if err := rows.Scan(&id); err != nil {
			return err
		}
		if err := fn(id); err != nil {
			return err
		}
	}
	return rows.Err()
}
