package pgxtx

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// NewQuerier returns a Querier that runs each statement on [SQL] of its context. It is
// transaction.NewQuerier for pgx.
func NewQuerier(pool *pgxpool.Pool) Querier { return contextQuerier{pool} }

type contextQuerier struct{ pool *pgxpool.Pool }

func (f contextQuerier) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	return SQL(ctx, f.pool).Exec(ctx, sql, args...)
}

func (f contextQuerier) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	return SQL(ctx, f.pool).Query(ctx, sql, args...)
}

func (f contextQuerier) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	return SQL(ctx, f.pool).QueryRow(ctx, sql, args...)
}

func (f contextQuerier) SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults {
	return SQL(ctx, f.pool).SendBatch(ctx, batch)
}

func (f contextQuerier) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	return SQL(ctx, f.pool).CopyFrom(ctx, table, columns, rows)
}
