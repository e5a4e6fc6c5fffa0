package transaction

import (
	"context"
	"database/sql"
)

// NewQuerier returns a Querier that runs each statement in the transaction of its context, and on db
// when there is none. Code that is injected with it in place of db, such as a repository or sqlc's
// Queries, needs to know nothing of transactions, and cannot forget to join one. As on an [Aware]
// pool, goroutines can share the transaction, and can write while rows are open.
func NewQuerier(db *sql.DB) Querier { return contextQuerier{db} }

type contextQuerier struct{ db *sql.DB }

func (f contextQuerier) ExecContext(ctx context.Context, query string, args ...any) (result sql.Result, err error) {
	conn, s, err := joinSQL(ctx, f.db)
	switch {
	case err != nil:
		return nil, err
	case conn == nil:
		return f.db.ExecContext(ctx, query, args...)
	}
	err = conn.run(ctx, s.savepoint, nil, query, func() (err error) {
		result, err = conn.tx.ExecContext(ctx, query, args...)
		return err
	})
	return result, err
}

// target returns a proxy for the transaction of ctx, or else the pool.
func (f contextQuerier) target(ctx context.Context) (Querier, error) {
	conn, _, err := joinSQL(ctx, f.db)
	if conn == nil {
		return f.db, err
	}
	return conn.txProxy(nil)
}

func (f contextQuerier) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	q, err := f.target(ctx)
	if err != nil {
		return nil, err
	}
	return q.QueryContext(ctx, query, args...)
}

func (f contextQuerier) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	q, err := f.target(ctx)
	if err != nil {
		return failedRow(err)
	}
	return q.QueryRowContext(ctx, query, args...)
}

// PrepareContext returns a statement that stays with the transaction of ctx, if it has one.
func (f contextQuerier) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	q, err := f.target(ctx)
	if err != nil {
		return nil, err
	}
	return q.PrepareContext(ctx, query)
}
