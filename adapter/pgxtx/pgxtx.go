// Package pgxtx runs the transactions of package transaction on a pgx pool.
//
// A pgx transaction is not safe for concurrent use, so the commands nested in one must
// run one after another. transaction.IsConflict recognises pgx's serialization failures
// and deadlocks, and a retry tries them again, also when they come at the commit.
package pgxtx

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// New returns a contributor that runs transactions on pool. See [transaction.New].
func New(pool *pgxpool.Pool, opts ...transaction.Option) contributor.Contributor {
	return transaction.New(Manager(pool), opts...)
}

// Manager returns the manager that [New] uses, or nil for a nil pool.
func Manager(pool *pgxpool.Pool) transaction.Manager {
	if pool == nil {
		return nil
	}
	return manager{pool}
}

// Querier is what a pool and a transaction have in common. It is also the DBTX
// interface of code that sqlc generates.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults
	CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error)
}

// SQL returns the open transaction on pool if ctx has one, and otherwise pool. The
// value is a pgx.Tx or a *pgxpool.Pool.
func SQL(ctx context.Context, pool *pgxpool.Pool) Querier {
	if open, ok := transaction.Current(ctx, manager{pool}); ok {
		return open.(tx).Tx
	}
	return pool
}

type manager struct{ pool *pgxpool.Pool }

func (m manager) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	var own pgx.TxOptions
	switch options.Isolation {
	case sql.LevelDefault:
	case sql.LevelReadUncommitted:
		own.IsoLevel = pgx.ReadUncommitted
	case sql.LevelReadCommitted:
		own.IsoLevel = pgx.ReadCommitted
	case sql.LevelRepeatableRead, sql.LevelSnapshot:
		own.IsoLevel = pgx.RepeatableRead
	case sql.LevelSerializable:
		own.IsoLevel = pgx.Serializable
	default:
		return nil, fmt.Errorf("pgxtx: PostgreSQL has no isolation level %v: use read committed, repeatable read or serializable", options.Isolation)
	}
	if options.ReadOnly {
		own.AccessMode = pgx.ReadOnly
	}
	begun, err := m.pool.BeginTx(ctx, own)
	if err != nil {
		return nil, err
	}
	return tx{begun}, nil
}

type tx struct{ pgx.Tx }

func (t tx) Savepoint(ctx context.Context) (transaction.Tx, error) {
	savepoint, err := t.Begin(ctx)
	if err != nil {
		return nil, err
	}
	return tx{savepoint}, nil
}
