package transaction

import (
	"context"
	"database/sql"
	"strconv"
	"sync/atomic"

	"github.com/fxweave/fxweave/contributor"
)

// NewSQL returns a contributor that runs transactions on db. See [New].
func NewSQL(db *sql.DB, opts ...Option) contributor.Contributor {
	return New(SQLManager(db), opts...)
}

// SQLManager returns the [Manager] that [NewSQL] uses.
func SQLManager(db *sql.DB) Manager { return sqlManager{db} }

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
func SQL(ctx context.Context, db *sql.DB) Querier {
	if tx, ok := Current(ctx, sqlManager{db}); ok {
		return tx.(*sqlTx).tx
	}
	return db
}

type sqlManager struct{ db *sql.DB }

// Begin keeps ctx from database/sql once the transaction is open. Otherwise a
// cancellation would roll back on another goroutine, which could still hold the
// connection when the call returns, and could cut off a commit halfway.
func (m sqlManager) Begin(ctx context.Context, options sql.TxOptions) (Tx, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t := &sqlTx{release: func() {}}
	txCtx, stop := ctx, func() bool { return true }
	if ctx.Done() != nil {
		txCtx, t.release = context.WithCancel(context.WithoutCancel(ctx))
		stop = context.AfterFunc(ctx, t.release)
	}
	var err error
	t.tx, err = m.db.BeginTx(txCtx, &options)
	if interrupted := !stop(); interrupted {
		if err == nil {
			_ = t.tx.Rollback() // it is empty, and database/sql is rolling it back as well
		}
		return nil, ctx.Err()
	}
	if err != nil {
		t.release()
		return nil, err
	}
	return t, nil
}

type sqlTx struct {
	tx         *sql.Tx
	release    context.CancelFunc
	savepoints atomic.Int64
}

func (t *sqlTx) Commit(context.Context) error {
	defer t.release()
	return t.tx.Commit()
}

func (t *sqlTx) Rollback(context.Context) error {
	defer t.release()
	return t.tx.Rollback()
}

// Savepoint uses the standard statements, which SQLite, PostgreSQL, MySQL and
// MariaDB share.
func (t *sqlTx) Savepoint(ctx context.Context) (Tx, error) {
	s := &sqlSavepoint{t, "fxweave_" + strconv.FormatInt(t.savepoints.Add(1), 10)}
	if err := s.exec(ctx, "SAVEPOINT "); err != nil {
		return nil, err
	}
	return s, nil
}

type sqlSavepoint struct {
	*sqlTx
	name string
}

func (s *sqlSavepoint) exec(ctx context.Context, statement string) error {
	_, err := s.tx.ExecContext(ctx, statement+s.name)
	return err
}

func (s *sqlSavepoint) Commit(ctx context.Context) error { return s.exec(ctx, "RELEASE SAVEPOINT ") }

func (s *sqlSavepoint) Rollback(ctx context.Context) error {
	if err := s.exec(ctx, "ROLLBACK TO SAVEPOINT "); err != nil {
		return err
	}
	return s.Commit(ctx)
}
