package transaction

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqlrows"
)

// sqlTx is a transaction of database/sql.
type sqlTx struct {
	pool   *sql.DB
	conn   *sql.Conn // held apart from tx, so that its session can be put right afterwards
	tx     *sql.Tx
	cancel context.CancelFunc

	tree *tree // nil if the manager was used by itself
	db   *database

	// The tree's connLock guards these.
	dialect    dialect
	savepoints int
	rows       *sqlrows.Rows // of the last query, which may still be using the connection
	failure    error         // of a statement since the last that succeeded
	ended      error         // why it ended before Commit or Rollback was called
	released   bool
	endErr     error // of Commit or Rollback, once released
	guard      guard

	mu            sync.Mutex
	proxies       []txProxy
	proxiesClosed bool
	prepared      map[any]*sql.Stmt
	unwanted      []*sql.Stmt // to be closed when the connection is free
}

// begin keeps ctx from database/sql once the transaction is open. Otherwise a
// cancellation would roll back on another goroutine, which could still hold the
// connection when the call returns, and could cut off a commit halfway.
func (t *sqlTx) begin(ctx context.Context, conn *sql.Conn, options sql.TxOptions) (err error) {
	t.cancel = func() {}
	txCtx, stop := ctx, func() bool { return true }
	if ctx.Done() != nil {
		txCtx, t.cancel = context.WithCancel(context.WithoutCancel(ctx))
		stop = context.AfterFunc(ctx, t.cancel)
	}
	t.tx, err = conn.BeginTx(txCtx, &options)
	if interrupted := !stop(); interrupted {
		if err == nil {
			_ = t.tx.Rollback() // it is empty, and database/sql is rolling it back as well
		}
		return ctx.Err()
	}
	if err != nil {
		t.cancel()
	}
	return err
}

func (t *sqlTx) Commit(ctx context.Context) error {
	if t.ended != nil {
		return t.ended
	}
	_ = t.cutRows() // Check has seen their error, if it matters
	t.unpin()
	err := t.tx.Commit()
	if t.dialect == sqlite && IsConflict(err) { // SQLite leaves it open, and so do some drivers
		_, _ = t.conn.ExecContext(ctx, "ROLLBACK") // fails if the driver has rolled back
	}
	if err == nil {
		err = t.checkBlindCommit(ctx)
	}
	t.releaseConn(ctx, err)
	return err
}

func (t *sqlTx) Rollback(ctx context.Context) error {
	if t.released {
		return t.endErr
	}
	_ = t.cutRows() // Check has seen their error, if it matters
	t.unpin()
	committedEarly := t.committedEarly(ctx)
	err := t.tx.Rollback()
	t.releaseConn(ctx, err)
	switch {
	case errors.Is(err, sql.ErrTxDone):
		t.endErr = fmt.Errorf("%w: the *sql.Tx was committed or rolled back by hand, so its writes may stand: %w", ErrCommit, err)
	case committedEarly:
		t.endErr = errCommittedEarly
	case err != nil && t.ended == nil && !strings.Contains(err.Error(), "no transaction is active"): // SQLite has rolled back
		t.endErr = err
	}
	return t.endErr
}

// releaseConn gives the connection back, or discards it if its session cannot be put right.
func (t *sqlTx) releaseConn(ctx context.Context, endErr error) {
	t.released = true
	if t.guard.autocommitOff && (endErr != nil || t.restoreAutocommit(ctx) != nil) {
		_ = t.conn.Raw(func(any) error { return driver.ErrBadConn })
	}
	_ = t.conn.Close() // fails if it has been discarded
	t.cancel()
}

// Savepoint uses the standard statements, which SQLite, PostgreSQL, MySQL and
// MariaDB share.
func (t *sqlTx) Savepoint(ctx context.Context) (Tx, error) {
	t.savepoints++
	s := &sqlSavepoint{t, t.savepoints}
	if err := s.exec(ctx, "SAVEPOINT"); err != nil {
		return nil, err
	}
	return s, nil
}

type sqlSavepoint struct {
	*sqlTx
	number int
}

func (s *sqlSavepoint) exec(ctx context.Context, verb string) error {
	return s.use(ctx, func() error { return s.send(ctx, verb+" fxweave_"+strconv.Itoa(s.number)) })
}

func (s *sqlSavepoint) Commit(ctx context.Context) error {
	if err := s.exec(ctx, "RELEASE SAVEPOINT"); err != nil {
		return err
	}
	return s.savepointReleased(ctx, s.number)
}

func (s *sqlSavepoint) Rollback(ctx context.Context) error {
	if err := s.exec(ctx, "ROLLBACK TO SAVEPOINT"); err != nil {
		return err
	}
	return s.Commit(ctx)
}

// send runs a statement of this package's own.
func (t *sqlTx) send(ctx context.Context, statement string) error {
	_, err := t.tx.ExecContext(context.WithoutCancel(ctx), statement)
	return err
}
