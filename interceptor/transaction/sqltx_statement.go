package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqlrows"
	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqltext"
)

// maxReadAhead is how much of one query's result may be held in memory, in bytes.
const maxReadAhead = 64 << 20

// readOnlyQuery is passed as the query of an operation that writes nothing.
const readOnlyQuery = "SELECT 1"

var errTooManyRows = fmt.Errorf("transaction: an earlier query's rows are still open, and more than %d MiB of them would have to be "+
	"held in memory to run this statement: close them first, or read them a page at a time", maxReadAhead>>20)

// run calls do, which runs query, when the connection is free. See noteWrite for under and holder.
func (t *sqlTx) run(ctx context.Context, under *savepoint, holder *savepointTx, query string, do func() error) error {
	if err := t.tree.acquire(ctx, t.db, under, holder, query); err != nil {
		return err
	}
	defer t.tree.connLock.Unlock()
	err := t.use(ctx, func() error {
		if sqltext.MayCommit(query) {
			return t.mayCommit(ctx, do)
		}
		return do()
	})
	if t.ended != nil && !t.tree.canCommitWithout(t.db) {
		_ = t.tree.abort(ctx, t.ended)
	}
	return err
}

// use frees the connection, calls do, and finds out whether a failure has ended the transaction.
func (t *sqlTx) use(ctx context.Context, do func() error) error {
	if err := t.free(ctx); err != nil {
		return err
	}
	earlier := t.failure
	err := do()
	if err == nil {
		t.failure = nil
		return nil
	}
	t.failed(ctx, err)
	if sqlState(err) == "25P02" && earlier != nil { // "current transaction is aborted"
		return fmt.Errorf("%w, after: %w", err, earlier)
	}
	return err
}

// free makes the connection ready for a statement.
func (t *sqlTx) free(ctx context.Context) error {
	if t.rows != nil {
		freed, failure := t.rows.ReadAhead(maxReadAhead)
		if !freed && t.dialect != sqlite { // which can run a statement while rows are open
			return errTooManyRows
		}
		t.rows = nil
		t.failed(ctx, failure)
	}
	t.failed(ctx, t.closeUnwanted())
	if t.guard.pin != nil {
		t.verify(ctx, nil)
	}
	return t.ended
}

// cutRows closes rows that are still open when the transaction ends, as database/sql does.
func (t *sqlTx) cutRows() (failure error) {
	if t.rows != nil {
		failure, t.rows = t.rows.Cut(errEnded), nil
	}
	return failure
}

// expose hands out the driver's own transaction, on which any statement may follow unseen.
func (t *sqlTx) expose(ctx context.Context, under *savepoint) (*sql.Tx, error) {
	err := t.run(context.WithoutCancel(ctx), under, nil, "", func() error { return t.startGuard(ctx) })
	if errors.Is(err, errTooManyRows) { // the driver will say if it cannot go on
		err = nil
	}
	t.tree.mu.Lock()
	defer t.tree.mu.Unlock()
	t.tree.exposed = true
	return t.tx, err
}

// executor is a statement that is ready to run: a *sql.Stmt, or an unprepared.
type executor interface {
	ExecContext(ctx context.Context, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, args ...any) (*sql.Rows, error)
}

type unprepared struct {
	on    Querier
	query string
}

func (u unprepared) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return u.on.ExecContext(ctx, u.query, args...)
}

func (u unprepared) QueryContext(ctx context.Context, args ...any) (*sql.Rows, error) {
	return u.on.QueryContext(ctx, u.query, args...)
}

// queryRows runs a query, and returns its rows in the form that a driver gives them.
func queryRows(ctx context.Context, e executor, args []any) (*sqlrows.Rows, error) {
	rows, err := e.QueryContext(ctx, args...) //nolint:rowserrcheck // sqlrows takes them over
	if err != nil {
		return nil, err
	}
	return sqlrows.New(rows)
}
