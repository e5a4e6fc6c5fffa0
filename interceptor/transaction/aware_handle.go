package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqlrows"
)

// handle is a connection of an aware pool. A statement goes to the first of these that there is:
//
//  1. the transaction that was begun on the handle,
//  2. the transaction of the statement's context,
//  3. a real connection, which the handle keeps until it is put back, so that the session of a
//     sql.Conn stays whole.
//
// database/sql calls a handle from one goroutine at a time.
type handle struct {
	pool             *awarePool
	created, putBack time.Time
	uses             int // how often it has been put back

	session      *sql.Conn
	sessionStmts []*stmt // prepared on the session

	own    *ownTx       // begun outside a command
	joined *sqlTx       // a txProxy, or begun inside a command
	holder *savepointTx // the latter
}

// transactionFor returns the command's transaction for a statement, if it is to run in one, and
// the savepoint that it runs under.
func (h *handle) transactionFor(ctx context.Context) (*sqlTx, *savepoint, error) {
	switch {
	case h.own != nil:
		return nil, nil, nil
	case h.joined == nil:
		conn, s, err := joinSQL(ctx, h.pool.real)
		if conn == nil {
			return nil, nil, err
		}
		return conn, s.savepoint, nil
	}
	s, err := scopeOf(ctx)
	if s != nil && s.tree == h.joined.tree {
		return h.joined, s.savepoint, err
	}
	noteUncommitted(ctx, nil)
	if h.holder != nil {
		return h.joined, h.holder.base.parent, nil
	}
	return h.joined, nil, nil
}

// run calls do with query, ready to run in the right place. prepared may be nil, and conn is nil
// outside a command's transaction.
func (h *handle) run(ctx context.Context, query string, prepared *stmt, do func(e executor, conn *sqlTx) error) error {
	conn, under, err := h.transactionFor(ctx)
	switch {
	case err != nil:
		return err
	case conn == nil && prepared != nil:
		e, err := prepared.outside(ctx)
		if err == nil {
			err = do(e, nil)
		}
		return h.checked(ctx, err)
	case conn == nil:
		on, err := h.querier(ctx)
		if err == nil {
			err = do(unprepared{on, query}, nil)
		}
		return h.checked(ctx, err)
	}
	return conn.run(ctx, under, h.holder, query, func() (err error) {
		var e executor = unprepared{conn.tx, query}
		if prepared != nil {
			if e, err = prepared.inside(ctx, conn); err != nil {
				return err
			}
		}
		return do(e, conn)
	})
}

// querier returns where a statement runs outside a command's transaction.
func (h *handle) querier(ctx context.Context) (Querier, error) {
	if h.own != nil {
		return h.own.tx, nil
	}
	return h.connect(ctx)
}

func (h *handle) connect(ctx context.Context) (_ *sql.Conn, err error) {
	if h.session == nil {
		h.session, err = h.pool.real.Conn(ctx)
	}
	return h.session, err
}

// checked returns err, and closes the real pool's broken connections if err is driver.ErrBadConn. database/sql
// retries such a statement on a new handle, but that handle could get another broken connection.
func (h *handle) checked(ctx context.Context, err error) error {
	if errors.Is(err, driver.ErrBadConn) && h.own == nil && h.pool.real.Stats().Idle > 0 {
		if conn, err := takeConn(ctx, h.pool.real, func(conn *sql.Conn) error { return conn.PingContext(ctx) }); err == nil {
			_ = conn.Close() // a pool takes its connection back without fail
		}
	}
	return err
}

func (h *handle) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return h.exec(ctx, query, nil, args)
}

func (h *handle) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return h.query(ctx, query, nil, args)
}

func (h *handle) exec(ctx context.Context, query string, prepared *stmt, args []driver.NamedValue) (result driver.Result, err error) {
	if h.holder != nil {
		if handled, err := h.holder.namedSavepoint(ctx, query); handled {
			return driver.RowsAffected(0), err
		}
	}
	err = h.run(ctx, query, prepared, func(e executor, _ *sqlTx) (err error) {
		result, err = e.ExecContext(ctx, plain(args)...)
		return err
	})
	return result, err
}

func (h *handle) query(ctx context.Context, query string, prepared *stmt, args []driver.NamedValue) (driver.Rows, error) {
	if h.own != nil {
		noteUncommitted(ctx, h.own)
	}
	var rows *sqlrows.Rows
	err := h.run(ctx, query, prepared, func(e executor, conn *sqlTx) (err error) {
		if rows, err = queryRows(ctx, e, plain(args)); conn != nil {
			conn.rows = rows
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return rows, nil
}

// CheckNamedValue leaves all arguments for the real driver to convert.
func (h *handle) CheckNamedValue(*driver.NamedValue) error { return nil }

// plain returns arguments as the application gave them.
func plain(named []driver.NamedValue) []any {
	args := make([]any, len(named))
	for n, arg := range named {
		if args[n] = arg.Value; arg.Name != "" {
			args[n] = sql.Named(arg.Name, arg.Value)
		}
	}
	return args
}

func (h *handle) Ping(ctx context.Context) error {
	conn, under, err := h.transactionFor(ctx)
	switch {
	case err != nil:
		return err
	case conn != nil:
		return conn.run(ctx, under, h.holder, readOnlyQuery, func() error {
			_, err := conn.tx.ExecContext(ctx, readOnlyQuery)
			return err
		})
	}
	session, err := h.connect(ctx)
	if err != nil {
		return err
	}
	return session.PingContext(ctx)
}

func (h *handle) raw(ctx context.Context, fn func(any) error) error {
	conn, under, err := h.transactionFor(ctx)
	if conn == nil || err != nil {
		if err == nil {
			_, err = h.connect(ctx)
		}
		if err != nil {
			return err
		}
		return h.session.Raw(fn)
	}
	// Hide a panic and driver.ErrBadConn from Conn.Raw. After either it would close the connection, and wait for
	// the transaction for ever.
	return conn.run(ctx, under, h.holder, "", func() (err error) {
		var panicked any
		closed := conn.conn.Raw(func(driverConn any) error {
			defer func() { panicked = recover() }()
			err = fn(driverConn)
			return nil
		})
		if panicked != nil {
			panic(panicked)
		}
		return joinErrors(err, closed)
	})
}

// ResetSession is called when the handle is taken again.
func (h *handle) ResetSession(ctx context.Context) error {
	h.pool.handleTaken(ctx)
	return nil
}

// IsValid is called when the handle is put back.
func (h *handle) IsValid() bool {
	h.uses++
	h.putBack = time.Now()
	h.disconnect()
	h.pool.passOnLimit()
	return true
}

func (h *handle) Close() error {
	h.disconnect()
	h.pool.handleClosed(h)
	return nil
}

func (h *handle) disconnect() {
	for _, s := range h.sessionStmts {
		_ = s.leaveSession() // the statement is prepared anew if it is used again
	}
	if h.sessionStmts = nil; h.session != nil {
		_ = h.session.Close() // fails if database/sql has closed it for being broken
		h.session = nil
	}
}
