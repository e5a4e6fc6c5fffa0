package transaction_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func awareForTest(t *testing.T, db *sql.DB) *sql.DB {
	t.Helper()
	aware := transaction.Aware(db)
	t.Cleanup(func() { assert.NoError(t, aware.Close()) })
	return aware
}

// runOn runs steps as a command. Its deadline turns a wait for a second connection into a failure.
func runOn(t *testing.T, db *sql.DB, steps ...work) error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	return transaction.Run(ctx, transaction.SQLManager(db), nil, all(steps...))
}

func execOn(on transaction.Querier, query string) work {
	return func(ctx context.Context) error { _, err := on.ExecContext(ctx, query); return err }
}

// stubServer is a database that only counts. It accepts every statement, and has no rows.
type stubServer struct {
	opened, closed, prepared, unprepared, writes, commits atomic.Int64
	staleUpTo                                             atomic.Int64 // the connections up to this number are broken
}

type (
	stubConn struct {
		*stubServer
		number int64
	}
	stubStmt struct {
		stubConn
		query string
	}
	stubRows struct{}
)

const (
	stubWrite    = "write"
	stubBreaking = "write, and then break the connection"
)

func openStub(t *testing.T) (server *stubServer, db, aware *sql.DB) {
	t.Helper()
	server = new(stubServer)
	db = sql.OpenDB(server)
	return server, db, awareForTest(t, db)
}

func (s *stubServer) Driver() driver.Driver                        { return s }
func (s *stubServer) Connect(context.Context) (driver.Conn, error) { return s.Open("") }
func (s *stubServer) Open(string) (driver.Conn, error)             { return stubConn{s, s.opened.Add(1)}, nil }

func (c stubConn) Close() error              { c.closed.Add(1); return nil }
func (c stubConn) Begin() (driver.Tx, error) { return c, c.Ping(context.Background()) }
func (c stubConn) Commit() error             { c.commits.Add(1); return nil }
func (c stubConn) Rollback() error           { return nil }

func (c stubConn) Ping(context.Context) error {
	if c.number <= c.staleUpTo.Load() {
		return driver.ErrBadConn
	}
	return nil
}

func (c stubConn) Prepare(query string) (driver.Stmt, error) {
	if err := c.Ping(context.Background()); err != nil {
		return nil, err
	}
	if query == stubWrite {
		c.prepared.Add(1)
	}
	return stubStmt{c, query}, nil
}

func (s stubStmt) NumInput() int { return -1 }

func (s stubStmt) Close() error {
	if s.query == stubWrite {
		s.unprepared.Add(1)
	}
	return nil
}

func (s stubStmt) Exec([]driver.Value) (driver.Result, error) {
	err := s.Ping(context.Background())
	if err == nil && (s.query == stubWrite || s.query == stubBreaking) {
		s.writes.Add(1)
	}
	if s.query == stubBreaking {
		s.staleUpTo.Store(s.number)
		err = driver.ErrBadConn
	}
	return driver.RowsAffected(1), err
}

func (s stubStmt) Query([]driver.Value) (driver.Rows, error) {
	_, err := s.Exec(nil)
	return stubRows{}, err
}

func (stubRows) Columns() []string         { return nil }
func (stubRows) Close() error              { return nil }
func (stubRows) Next([]driver.Value) error { return io.EOF }

// holdConns takes n connections of db at once, and returns a function that puts them back.
func holdConns(t *testing.T, db *sql.DB, n int) (release func()) {
	t.Helper()
	conns := make([]*sql.Conn, n)
	for i := range conns {
		var err error
		conns[i], err = db.Conn(t.Context())
		require.NoError(t, err)
		require.NoError(t, conns[i].PingContext(t.Context()))
	}
	return func() {
		for _, conn := range conns {
			require.NoError(t, conn.Close())
		}
	}
}

// stubWays are the ways to run one statement.
var stubWays = map[string]func(ctx context.Context, db *sql.DB, query string) error{
	"exec": func(ctx context.Context, db *sql.DB, query string) error { return execOn(db, query)(ctx) },
	"query": func(ctx context.Context, db *sql.DB, query string) error {
		if err := db.QueryRowContext(ctx, query).Scan(); !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		return nil
	},
	"prepared": func(ctx context.Context, db *sql.DB, query string) error {
		stmt, err := db.PrepareContext(ctx, query)
		if err != nil {
			return err
		}
		defer stmt.Close() //nolint:errcheck // the stub's cannot fail
		_, err = stmt.ExecContext(ctx)
		return err
	},
	"own transaction": func(ctx context.Context, db *sql.DB, query string) error {
		tx, err := db.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		return errors.Join(execOn(tx, query)(ctx), tx.Commit())
	},
}

func TestAwareWrapsOnce(t *testing.T) {
	_, db, aware := openStub(t)
	assert.NotSame(t, db, aware)
	assert.Same(t, aware, transaction.Aware(aware))
	assert.Same(t, db, transaction.Unwrap(aware))
	assert.Same(t, db, transaction.Unwrap(db))
	assert.True(t, transaction.SQLManager(db) == transaction.SQLManager(aware))
	assert.Nil(t, transaction.Aware(nil))
	assert.Nil(t, transaction.Unwrap(nil))
}

func TestTwoAwarePoolsOverOneShareItsTransaction(t *testing.T) {
	db := openItems(t, testdb.SQLite)
	first, second := awareForTest(t, db), awareForTest(t, db)
	require.ErrorIs(t, runOn(t, first, execOn(first, "INSERT INTO items VALUES (1)"), execOn(second, "INSERT INTO items VALUES (2)"), fail), errBoom)
	requireRows(t, db)
}

func TestAwareClosesTheRealPool(t *testing.T) {
	server, db, aware := openStub(t)
	holdConns(t, aware, 2)()
	require.NoError(t, aware.Close())
	assert.EqualValues(t, 2, server.closed.Load())
	require.ErrorContains(t, db.PingContext(t.Context()), "database is closed")
	require.ErrorContains(t, aware.PingContext(t.Context()), "database is closed")

	_, db, aware = openStub(t)
	require.NoError(t, db.Close())
	require.ErrorContains(t, aware.PingContext(t.Context()), "database is closed")
}

func TestRawGivesTheDriversConnection(t *testing.T) {
	db := openItems(t, testdb.SQLite)
	aware := awareForTest(t, db)
	raw := func(on *sql.DB, fn func(context.Context, any) error) work {
		return func(ctx context.Context) error {
			conn, err := on.Conn(ctx)
			require.NoError(t, err)
			defer conn.Close() //nolint:errcheck // a panic has closed it
			return transaction.Raw(ctx, conn, func(driverConn any) error { return fn(ctx, driverConn) })
		}
	}
	insert := func(on *sql.DB, n int) work {
		return raw(on, func(ctx context.Context, driverConn any) error {
			require.Equal(t, "*sqlite.conn", fmt.Sprintf("%T", driverConn))
			_, err := driverConn.(driver.ExecerContext).ExecContext(ctx, fmt.Sprintf("INSERT INTO items VALUES (%d)", n), nil)
			return err
		})
	}
	require.NoError(t, all(insert(db, 1), insert(aware, 2))(t.Context()))
	require.NoError(t, runOn(t, aware, insert(aware, 3)))
	require.ErrorIs(t, runOn(t, aware, insert(aware, 4), fail), errBoom)
	requireRows(t, db, 1, 2, 3)

	for _, failure := range []error{errBoom, driver.ErrBadConn} {
		failing := raw(aware, func(context.Context, any) error { return failure })
		require.ErrorIs(t, failing(t.Context()), failure)
		require.ErrorIs(t, runOn(t, aware, insert(aware, 5), failing), failure)
	}
	panicking := raw(aware, func(context.Context, any) error { panic("boom") })
	require.PanicsWithValue(t, "boom", func() { _ = panicking(t.Context()) })
	require.PanicsWithValue(t, "boom", func() { _ = runOn(t, aware, insert(aware, 6), panicking) })
	requireRows(t, db, 1, 2, 3)
}

func TestAwarePing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		aware := awareForTest(t, f.db)
		require.NoError(t, aware.PingContext(t.Context()))
		require.NoError(t, runOn(t, aware, execOn(aware, "INSERT INTO items VALUES (1)"), aware.PingContext))
		f.requireRows(1)
	})
	server, _, aware := openStub(t)
	server.staleUpTo.Store(1000)
	require.ErrorIs(t, aware.PingContext(t.Context()), driver.ErrBadConn)
}

func TestAwareMovesItsLimitToTheRealPool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, db, aware := openStub(t)
		aware.SetMaxOpenConns(1)
		var wg sync.WaitGroup
		require.NoError(t, runOn(t, db, func(ctx context.Context) error {
			for range 3 { // each holds a handle, and waits for the command's connection
				wg.Go(func() { assert.NoError(t, execOn(aware, stubWrite)(t.Context())) })
				synctest.Wait()
			}
			assert.Zero(t, server.writes.Load())
			return execOn(aware, stubWrite)(ctx)
		}))
		wg.Wait()
		assert.EqualValues(t, 4, server.writes.Load())
		assert.Equal(t, 1, db.Stats().MaxOpenConnections)

		aware.SetMaxOpenConns(3)
		assert.Equal(t, 3, transaction.Unwrap(aware).Stats().MaxOpenConnections)
	})
}

func TestAwareLimitSetWhileAHandleIsInUseCannotDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, db, aware := openStub(t)
		db.SetMaxOpenConns(1)
		var wg sync.WaitGroup
		defer wg.Wait()
		require.NoError(t, runOn(t, db, func(ctx context.Context) error {
			wg.Go(func() { assert.NoError(t, execOn(aware, stubWrite)(t.Context())) })
			synctest.Wait()
			aware.SetMaxOpenConns(1)
			return execOn(aware, stubWrite)(ctx)
		}))
	})
}

// database/sql lowers the idle count of the aware pool to its limit, which is no setting of the application's.
func TestAwareLimitLeavesTheIdleCountAlone(t *testing.T) {
	_, db, aware := openStub(t)
	aware.SetMaxOpenConns(2)
	transaction.Unwrap(aware).SetMaxOpenConns(8)
	db.SetMaxIdleConns(8)
	holdConns(t, aware, 8)()
	assert.Equal(t, 8, db.Stats().Idle)
}

func TestAwarePassesOnTheIdleCount(t *testing.T) {
	for _, idle := range []int{0, 1, 5} {
		_, db, aware := openStub(t)
		aware.SetMaxIdleConns(idle)
		holdConns(t, aware, 8)()
		holdConns(t, aware, 8)()
		assert.Equal(t, idle, db.Stats().Idle)
	}
}

func TestAwarePassesOnTimes(t *testing.T) {
	for name, c := range map[string]struct {
		set    func(*sql.DB, time.Duration)
		closed func(sql.DBStats) int64
	}{
		"lifetime":  {(*sql.DB).SetConnMaxLifetime, func(s sql.DBStats) int64 { return s.MaxLifetimeClosed }},
		"idle time": {(*sql.DB).SetConnMaxIdleTime, func(s sql.DBStats) int64 { return s.MaxIdleTimeClosed }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				_, db, aware := openStub(t)
				c.set(aware, time.Minute)
				holdConns(t, aware, 1)()
				time.Sleep(5 * time.Minute)
				assert.EqualValues(t, 1, c.closed(db.Stats()))

				holdConns(t, db, 1)()
				time.Sleep(59 * time.Second)
				assert.EqualValues(t, 1, c.closed(db.Stats()), "too early")
				time.Sleep(2 * time.Minute)
				assert.EqualValues(t, 2, c.closed(db.Stats()))
			})
		})
	}
}

// One sweep closes an old handle for its age, and a young one for being idle.
func TestAwareDoesNotTakeTheIdleTimeForTheLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, db, aware := openStub(t)
		aware.SetConnMaxLifetime(time.Hour)
		aware.SetConnMaxIdleTime(time.Minute)
		old := holdConns(t, aware, 1)
		time.Sleep(59 * time.Minute)
		holdConns(t, aware, 1)()
		time.Sleep(30 * time.Second)
		old()
		time.Sleep(10 * time.Minute)

		before := db.Stats().MaxLifetimeClosed
		release := holdConns(t, db, 1)
		time.Sleep(10 * time.Minute)
		release()
		assert.Equal(t, before, db.Stats().MaxLifetimeClosed, "a connection was closed for its age after ten minutes")
	})
}

func TestAwareClosesStatementsAndHandlesAtOnce(t *testing.T) {
	db := sql.OpenDB(new(stubServer))
	aware := transaction.Aware(db) // not closed after a deadlock, since Close would hang too
	aware.SetMaxIdleConns(1)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 2000 {
				assert.NoError(t, stubWays["prepared"](t.Context(), aware, stubWrite))
			}
		})
	}
	done := make(chan struct{})
	go func() { wg.Wait(); close(done) }()
	select {
	case <-done:
		require.NoError(t, aware.Close())
	case <-time.After(2 * time.Minute):
		t.Fatal("the pool has deadlocked")
	}
}

func TestAwareDoesNotPrepareForEachRun(t *testing.T) {
	const runs = 20
	repeat := func(ctx context.Context, stmt *sql.Stmt) error {
		for range runs {
			if _, err := stmt.ExecContext(ctx); err != nil {
				return err
			}
		}
		return nil
	}
	prepareAndRepeat := func(ctx context.Context, on transaction.Querier) error {
		stmt, err := on.PrepareContext(ctx, stubWrite)
		if err != nil {
			return err
		}
		defer stmt.Close() //nolint:errcheck // the stub's cannot fail
		return repeat(ctx, stmt)
	}
	for name, use := range map[string]func(ctx context.Context, db *sql.DB, ofPool *sql.Stmt) error{
		"pool": func(ctx context.Context, _ *sql.DB, ofPool *sql.Stmt) error { return repeat(ctx, ofPool) },
		"conn": func(ctx context.Context, db *sql.DB, _ *sql.Stmt) error {
			conn, err := db.Conn(ctx)
			if err != nil {
				return err
			}
			return errors.Join(prepareAndRepeat(ctx, conn), conn.Close())
		},
		"Tx.Prepare": func(ctx context.Context, db *sql.DB, _ *sql.Stmt) error {
			tx, err := db.BeginTx(ctx, nil)
			if err != nil {
				return err
			}
			return errors.Join(prepareAndRepeat(ctx, tx), tx.Commit())
		},
		"Tx.Stmt": func(ctx context.Context, db *sql.DB, ofPool *sql.Stmt) error {
			tx, err := db.BeginTx(ctx, nil)
			if err != nil {
				return err
			}
			return errors.Join(repeat(ctx, tx.StmtContext(ctx, ofPool)), tx.Commit())
		},
	} {
		for _, inCommand := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, in a command: %v", name, inCommand), func(t *testing.T) {
				server, db, aware := openStub(t)
				db.SetMaxOpenConns(1)
				stmt, err := aware.PrepareContext(t.Context(), stubWrite)
				require.NoError(t, err)
				defer func() {
					require.NoError(t, stmt.Close())
					assert.Equal(t, server.prepared.Load(), server.unprepared.Load(), "a statement is left on the server")
				}()
				w := func(ctx context.Context) error { return use(ctx, aware, stmt) }
				if inCommand {
					require.NoError(t, runOn(t, aware, w))
				} else {
					require.NoError(t, w(t.Context()))
				}
				assert.EqualValues(t, runs, server.writes.Load())
				assert.LessOrEqual(t, server.prepared.Load(), int64(2), "once to check it, and once where it runs")
			})
		}
	}
}

func TestAwarePassesOverStaleConnections(t *testing.T) {
	for name, way := range stubWays {
		for _, inCommand := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, in a command: %v", name, inCommand), func(t *testing.T) {
				server, db, aware := openStub(t)
				db.SetMaxIdleConns(10) // more than database/sql has tries
				holdConns(t, aware, 10)()
				server.staleUpTo.Store(10)
				w := func(ctx context.Context) error { return way(ctx, aware, stubWrite) }
				if inCommand {
					require.NoError(t, runOn(t, aware, w))
				} else {
					require.NoError(t, w(t.Context()))
				}
				assert.EqualValues(t, 1, server.writes.Load())
				assert.Zero(t, db.Stats().InUse)
			})
		}
	}
}

func TestAwareSessionDoesNotMoveToAnotherConnection(t *testing.T) {
	server, _, aware := openStub(t)
	conn, err := aware.Conn(t.Context())
	require.NoError(t, err)
	require.NoError(t, execOn(conn, stubWrite)(t.Context()))
	server.staleUpTo.Store(1)
	require.ErrorIs(t, execOn(conn, stubWrite)(t.Context()), driver.ErrBadConn)
	require.ErrorIs(t, execOn(conn, stubWrite)(t.Context()), sql.ErrConnDone)
	require.ErrorIs(t, conn.Close(), sql.ErrConnDone)
	assert.EqualValues(t, 1, server.writes.Load())
}

func TestBadConnectionInACommandRunsNothingTwice(t *testing.T) {
	for name, way := range stubWays {
		t.Run(name, func(t *testing.T) {
			server, db, aware := openStub(t)
			err := runOn(t, aware, func(ctx context.Context) error {
				require.ErrorIs(t, way(ctx, aware, stubBreaking), driver.ErrBadConn)
				require.ErrorIs(t, way(ctx, aware, stubWrite), sql.ErrTxDone)
				return nil
			})
			require.ErrorIs(t, err, driver.ErrBadConn)
			require.NotErrorIs(t, err, transaction.ErrCommit)
			assert.EqualValues(t, 1, server.writes.Load())
			assert.Zero(t, server.commits.Load())
			assert.Zero(t, db.Stats().InUse)
		})
	}
}

// tracingDriver hides the type of a driver, as wrappers for tracing do.
type tracingDriver struct {
	inner driver.Driver
	dsn   string
}

func (d tracingDriver) Open(dsn string) (driver.Conn, error)         { return d.inner.Open(dsn) }
func (d tracingDriver) Connect(context.Context) (driver.Conn, error) { return d.Open(d.dsn) }
func (d tracingDriver) Driver() driver.Driver                        { return d }

// openTraced returns a wrapped pool of one, and a plain pool on the same database. items holds 1 and 2.
func openTraced(t *testing.T, engine testdb.Engine) (traced, plain *sql.DB) {
	t.Helper()
	name, dsn := engine.Source(t)
	plain, err := sql.Open(name, dsn)
	require.NoError(t, err)
	traced = sql.OpenDB(tracingDriver{plain.Driver(), dsn})
	traced.SetMaxOpenConns(1)
	t.Cleanup(func() { assert.NoError(t, errors.Join(traced.Close(), plain.Close())) })
	require.NoError(t, all(execOn(plain, "CREATE TABLE items (n INTEGER PRIMARY KEY)"), execOn(plain, "INSERT INTO items VALUES (1), (2)"))(t.Context()))
	return traced, plain
}

// loseDeadlock makes the transaction of on the victim of a deadlock, which on MariaDB is the one that has written less.
func loseDeadlock(ctx context.Context, t *testing.T, on transaction.Querier, other *sql.DB) error {
	t.Helper()
	rival, err := other.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	require.NoError(t, all(execOn(rival, "INSERT INTO items SELECT seq FROM seq_100_to_200"), execOn(rival, "DELETE FROM items WHERE n = 2"))(t.Context()))
	require.NoError(t, execOn(on, "DELETE FROM items WHERE n = 1")(ctx))
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		assert.NoError(t, errors.Join(execOn(rival, "DELETE FROM items WHERE n = 1")(t.Context()), rival.Rollback()))
	})
	return execOn(on, "DELETE FROM items WHERE n = 2")(ctx)
}

func TestWrappedDriverLetsNothingEscape(t *testing.T) {
	for _, engine := range []testdb.Engine{testdb.SQLite, testdb.Postgres, testdb.MariaDB} {
		for _, way := range []string{"Aware", "NewQuerier", "SQL"} {
			t.Run(engine.Name+"/"+way, func(t *testing.T) {
				traced, plain := openTraced(t, engine)
				aware := awareForTest(t, traced)
				on := func(ctx context.Context) transaction.Querier {
					switch way {
					case "Aware":
						return aware
					case "NewQuerier":
						return transaction.NewQuerier(traced)
					}
					return transaction.SQL(ctx, traced)
				}
				exec := func(query string) work {
					return func(ctx context.Context) error { return execOn(on(ctx), query)(ctx) }
				}
				duplicate := exec("INSERT INTO items VALUES (1)")
				ending := map[string]work{
					"sqlite":   exec("INSERT OR ROLLBACK INTO items VALUES (1)"),
					"postgres": duplicate,
					"mariadb":  func(ctx context.Context) error { return loseDeadlock(ctx, t, on(ctx), plain) },
				}[engine.Name]

				var cause error
				err := runOn(t, traced, exec("INSERT INTO items VALUES (3)"), func(ctx context.Context) error {
					cause = ending(ctx)
					return nil
				}, swallow(exec("INSERT INTO items VALUES (4)")))
				require.Error(t, cause)
				require.Error(t, err)
				if way != "SQL" { // whose statements are not seen
					require.ErrorIs(t, err, cause)
					require.NotErrorIs(t, err, transaction.ErrCommit)
				}
				requireRows(t, traced, 1, 2)

				if engine.Name == testdb.Postgres.Name {
					duplicate = savepoint(duplicate)
				}
				require.NoError(t, runOn(t, traced, swallow(duplicate), exec("INSERT INTO items VALUES (5)")), "an error that ends nothing")
				requireRows(t, traced, 1, 2, 5)
			})
		}
	}
}

// These drivers close the connection to interrupt a statement, so the server can no longer be asked for its dialect.
func TestWrappedDriverReportsALostConnectionAsARollback(t *testing.T) {
	for _, e := range parityEngines[1:] {
		t.Run(e.Name, func(t *testing.T) {
			traced, plain := openTraced(t, e.Engine)
			for _, db := range []*sql.DB{plain, traced} {
				aware := awareForTest(t, db)
				err := runOn(t, aware, execOn(aware, "INSERT INTO items VALUES (3)"), swallow(func(ctx context.Context) error {
					brief, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
					defer cancel()
					return execOn(aware, e.slow)(brief)
				}))
				require.ErrorIs(t, err, context.DeadlineExceeded, "wrapped: %v", db == traced)
				require.NotErrorIs(t, err, transaction.ErrCommit)
				requireRows(t, db, 1, 2)
			}
		})
	}
}
