package transaction

import (
	"context"
	"database/sql"
)

// NewQuerier returns a Querier that runs each statement on [SQL] of its context. Code that is
// injected with it in place of db, such as a repository or sqlc's Queries, needs to know
// nothing of transactions, and cannot forget to join one.
func NewQuerier(db *sql.DB) Querier { return follower{db} }

type follower struct{ db *sql.DB }

func (f follower) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return SQL(ctx, f.db).ExecContext(ctx, query, args...)
}

func (f follower) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return SQL(ctx, f.db).QueryContext(ctx, query, args...)
}

func (f follower) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return SQL(ctx, f.db).QueryRowContext(ctx, query, args...)
}

// PrepareContext returns a statement that stays with the transaction of ctx, or outside any.
func (f follower) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	return SQL(ctx, f.db).PrepareContext(ctx, query)
}
