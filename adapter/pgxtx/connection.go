package pgxtx

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// maxReadAhead is how much of the results of one query or batch may be held in memory, in bytes.
const maxReadAhead = 64 << 20

// readOnlyQuery is passed as the query of an operation that writes nothing.
const readOnlyQuery = "SELECT 1"

var (
	errTooManyRows = fmt.Errorf("pgxtx: an earlier query's rows are still open, and more than %d MiB of them would have to be "+
		"held in memory to run this statement: close them first, or read them a page at a time", maxReadAhead>>20)
	errEnded = fmt.Errorf("pgxtx: %w: %w", pgx.ErrTxClosed, sql.ErrTxDone)
)

// connection is a transaction, with what it takes to share its connection.
type connection struct {
	manager manager
	tx      pgx.Tx

	// mu guards the rest, the results that were handed out, and the connection itself, whose map of
	// types is needed even to scan a row that is in memory.
	mu      sync.Mutex
	reading result // the last, which may still be using the connection
	failure error  // the last that may have aborted the transaction
	own     []*ownSavepoint
	spoilt  error // why it must not go on, although the server would
	ended   bool
}

// result is rows or a batch. Its methods are called with the connection's mu held.
type result interface {
	// readAhead frees the connection, unless that would hold more than room bytes in memory.
	readAhead(room int) (freed bool)
	// cut frees the connection without reading on.
	cut()
}

// use frees the connection and calls do. The caller has acquired the transaction.
func (c *connection) use(do func() error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.ended:
		return errEnded
	case c.spoilt != nil:
		return fmt.Errorf("%w: %w", sql.ErrTxDone, c.spoilt)
	case c.reading != nil && !c.reading.readAhead(maxReadAhead):
		return errTooManyRows
	}
	c.reading = nil
	return c.note(do())
}

// note keeps the error that has aborted the transaction, and adds it to those that follow from it.
func (c *connection) note(err error) error {
	refused, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case err == nil:
	case !ok:
		if c.failure == nil || c.tx.Conn().PgConn().TxStatus() != 'E' {
			c.failure = err
		}
	case refused.Code != "25P02": // "current transaction is aborted"
		c.failure = err
	case c.failure != nil:
		return fmt.Errorf("%w, after: %w", err, c.failure)
	}
	return err
}

func (c *connection) cutReading() {
	if c.reading != nil {
		c.reading.cut()
		c.reading = nil
	}
}

// Check returns why the transaction can no longer commit, if so.
func (c *connection) Check(context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended {
		return errEnded
	}
	c.cutReading()
	switch conn := c.tx.Conn().PgConn(); {
	case conn.IsClosed() || conn.TxStatus() == 'E':
		return errors.Join(pgx.ErrTxCommitRollback, c.failure, c.spoilt)
	case c.spoilt == nil && slices.ContainsFunc(c.own, func(s *ownSavepoint) bool { return s.used && !s.finished }):
		return errLeftOpen
	}
	return c.spoilt
}

func (c *connection) Commit(ctx context.Context) error   { return c.end(ctx, c.tx.Commit) }
func (c *connection) Rollback(ctx context.Context) error { return c.end(ctx, c.tx.Rollback) }

func (c *connection) end(ctx context.Context, how func(context.Context) error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cutReading()
	c.ended = true
	return how(ctx)
}

func (c *connection) Savepoint(ctx context.Context) (transaction.Tx, error) {
	s := savepoint{connection: c}
	if err := c.use(func() (err error) { s.nested, err = c.tx.Begin(ctx); return err }); err != nil {
		return nil, err
	}
	return s, nil
}

type savepoint struct {
	*connection
	nested pgx.Tx
}

func (s savepoint) Commit(ctx context.Context) error {
	return s.use(func() error { return s.nested.Commit(ctx) })
}

func (s savepoint) Rollback(ctx context.Context) error {
	return s.use(func() error { return s.nested.Rollback(ctx) })
}
