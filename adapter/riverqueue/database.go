package riverqueue

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/multitracer"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/riverdriver/riversqlite"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Database is the application's own database, in which the queue keeps its tables.
// Make it from the same pool as the transaction contributor. A pool and its transaction.Aware
// count as the same.
type Database struct {
	riverDriver
	dialect
	manager transaction.Manager

	// sessionOf returns the open transaction of ctx on this database, or else the pool.
	sessionOf func(ctx context.Context) session
	transact  func(ctx context.Context, fn func(session) error) error
	deadline  time.Duration // of the queue's own statements

	knownSchema *atomic.Pointer[schema]

	postgres    *pgxpool.Pool // nil on SQLite
	postgresSQL *sql.DB       // set by PostgresSQL
	sqlite      *sql.DB
}

// SQLite goes with transaction.NewSQL(db). Call db.SetMaxOpenConns(1), or else give
// the connections a busy timeout and immediate transactions, which several processes
// on one file need as well.
func SQLite(db *sql.DB) (*Database, error) {
	if db == nil {
		return nil, errNilPool
	}
	pool := transaction.Unwrap(db)
	d := onSQL(pool, riverOn[*sql.Tx]{riversqlite.New(pool)}, true)
	d.dialect, d.sqlite = sqliteDialect, db
	d.knownSchema.Store(new(schema))
	return d, nil
}

// Postgres goes with pgxtx.New(pool). The tables are in the first schema of the search
// path. A running queue opens up to six connections of its own, with the pool's settings.
func Postgres(pool *pgxpool.Pool) (*Database, error) {
	if pool == nil {
		return nil, errNilPool
	}
	d := onPgx(pool, riverOn[pgxTx]{riverpgxv5.New(pool)})
	d.dialect, d.postgres = postgresDialect, pool
	return d, nil
}

// PostgresSQL is [Postgres] for transaction.NewSQL(db). Since database/sql cannot
// LISTEN, it also takes a pgx pool on the same database and schema. The simplest way
// to have both is stdlib.OpenDBFromPool(listener).
func PostgresSQL(db *sql.DB, listener *pgxpool.Pool) (*Database, error) {
	if db == nil || listener == nil {
		return nil, errNilPool
	}
	db = transaction.Unwrap(db)
	d := onSQL(db, riverOn[*sql.Tx]{riverdatabasesql.NewWithPgxListener(db, listener)}, false)
	d.dialect, d.postgres, d.postgresSQL = postgresDialect, listener, db
	return d, nil
}

var errNilPool = errors.New("riverqueue: the pool is nil: open the database before passing it")

// pool returns the session for the queue's own statements. To write in a caller's transaction, use join.
func (d *Database) pool() session {
	return deadlineSession{d.sessionOf(context.Background()), d.deadline}
}

// atomically runs fn in a transaction of the queue's own.
func (d *Database) atomically(ctx context.Context, fn func(context.Context, session) error) error {
	ctx, cancel := withDeadline(ctx, d.deadline)
	defer cancel()
	return d.transact(ctx, func(tx session) error { return fn(ctx, tx) })
}

// join returns the session in which to stage something for the caller.
func (d *Database) join(ctx context.Context) (session, error) {
	if err := transaction.Err(ctx); err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	if _, ours := transaction.Current(ctx, d.manager); !ours && transaction.Active(ctx) {
		return nil, fmt.Errorf("riverqueue: %w", errOtherDatabase)
	}
	return d.sessionOf(ctx), nil
}

// transactionOf is like join, but fails if ctx has no transaction.
func (d *Database) transactionOf(ctx context.Context) (session, error) {
	if !transaction.Active(ctx) {
		return nil, fmt.Errorf("riverqueue: %w, and the inbox and sequences are kept in the handler's: "+
			"do not limit the transaction contributor to some calls", transaction.ErrNoTransaction)
	}
	return d.join(ctx)
}

var errOtherDatabase = fmt.Errorf("%w: the open transaction is not on the queue's database, so the two cannot commit as one: "+
	"give both the same pool, or stage from transaction.AfterCommit. A queue lives in one database and does not follow "+
	"a manager that routes by tenant: for that, run a queue for each tenant's database", transaction.ErrCannotJoin)

// forBookkeeping returns the database on a small pool of its own, where it can have one. If
// handlers could keep River and the leases waiting for a connection, their messages would be
// taken for lost.
func (d *Database) forBookkeeping() (*Database, error) {
	if d.postgres == nil {
		return d, nil
	}
	config := d.postgres.Config()
	config.MaxConns, config.MinConns, config.MinIdleConns = 3, 0, 0
	config.PingTimeout = cmp.Or(config.PingTimeout, bookkeepingDeadline/5)
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, bookkeepingDeadline)
	tracers := []pgx.QueryTracer{deadlineTracer{}}
	if own := config.ConnConfig.Tracer; own != nil {
		tracers = append(tracers, own)
	}
	config.ConnConfig.Tracer = multitracer.New(tracers...)
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	bookkeeping, err := Postgres(pool)
	if err == nil {
		bookkeeping.deadline, bookkeeping.knownSchema = bookkeepingDeadline, d.knownSchema
	}
	return bookkeeping, err
}

// checkPool refuses an SQLite pool on which River's goroutines would fail each other.
func (d *Database) checkPool(ctx context.Context) error {
	if d.sqlite == nil || transaction.Unwrap(d.sqlite).Stats().MaxOpenConnections == 1 {
		return nil
	}
	var timeout int64
	if _, err := scanOne(ctx, d.pool(), `PRAGMA busy_timeout`, nil, &timeout); err != nil {
		return fmt.Errorf("riverqueue: reading the SQLite busy timeout: %w", err)
	}
	if timeout == 0 {
		return errors.New("riverqueue: the SQLite pool has several connections and no busy timeout, so writes would fail " +
			"with SQLITE_BUSY: call db.SetMaxOpenConns(1)")
	}
	return nil
}
