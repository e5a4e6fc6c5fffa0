package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	"github.com/fxweave/fxweave/contributor"
)

// NewSQL returns a contributor that runs transactions on db, which may be [Aware]. See [New].
func NewSQL(db *sql.DB, opts ...Option) contributor.Contributor {
	c := newTransactions(SQLManager(db), opts)
	c.aware = awareOf(db)
	return c
}

// SQLManager returns the [Manager] that [NewSQL] uses. An aware pool and its real one have
// equal managers.
//
// For a library that needs a *sql.Tx, the [Current] transaction has the method
// Shared() *sql.Tx. Unlike the result of [SQL] on a real pool, that is safe for goroutines.
func SQLManager(db *sql.DB) Manager {
	db = Unwrap(db)
	return sqlManager{db, dialectOf(driverOf(db))}
}

// Querier is what *sql.DB and *sql.Tx have in common. It is also the DBTX
// interface of code that sqlc generates.
type Querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
}

// SQL returns the open transaction on db if ctx has one, and otherwise db. The
// value is a *sql.Tx or a *sql.DB.
//
// If db is not [Aware], the transaction is the driver's own. Most drivers then allow one goroutine
// at a time, and no statement while rows are open. [NewQuerier] has neither limit.
func SQL(ctx context.Context, db *sql.DB) Querier {
	conn, s, err := joinSQL(ctx, db)
	if conn == nil && err == nil {
		return db
	}
	var tx *sql.Tx
	if err == nil && awareOf(db) != nil {
		tx, err = conn.txProxy(db)
	} else if err == nil {
		tx, err = conn.expose(ctx, s.savepoint)
	}
	if err != nil {
		return finishedTx()
	}
	return tx
}

// joinSQL returns the transaction for a statement on db, or nil if it is to run on the pool.
func joinSQL(ctx context.Context, db *sql.DB) (*sqlTx, *scope, error) {
	s, err := scopeOf(ctx)
	if s == nil {
		return nil, nil, nil
	}
	pool := Unwrap(db)
	found := s.tree.find(func(db *database) bool {
		conn, ok := db.inner.(*sqlTx)
		return ok && conn.pool == pool
	})
	if found == nil {
		found, err = s.databaseOf(ctx, nil, SQLManager(pool), err)
	}
	if found == nil || err != nil {
		return nil, nil, err
	}
	return found.inner.(*sqlTx), s, nil
}

type sqlManager struct {
	pool    *sql.DB
	dialect dialect
}

func (m sqlManager) MaxConnections() int { return m.pool.Stats().MaxOpenConnections }

func (m sqlManager) Begin(ctx context.Context, options sql.TxOptions) (Tx, error) {
	return Bind(ctx, m, func() (Tx, error) {
		t := &sqlTx{pool: m.pool, dialect: m.dialect}
		var err error
		if t.conn, err = takeConn(ctx, m.pool, func(conn *sql.Conn) error { return t.begin(ctx, conn, options) }); err != nil {
			return nil, err
		}
		return t, nil
	})
}

// takeConn gets a connection and runs first on it. Like database/sql, it tries another connection after
// driver.ErrBadConn.
func takeConn(ctx context.Context, pool *sql.DB, first func(*sql.Conn) error) (*sql.Conn, error) {
	for try, tries := 1, 0; ; try++ {
		conn, err := pool.Conn(ctx)
		if err != nil {
			return nil, err
		}
		if err = first(conn); err == nil {
			return conn, nil
		}
		_ = conn.Close() // fails if database/sql has closed it for being broken
		if try == 1 {
			tries = pool.Stats().Idle + 3
		}
		if !errors.Is(err, driver.ErrBadConn) || try == tries {
			return nil, err
		}
	}
}
