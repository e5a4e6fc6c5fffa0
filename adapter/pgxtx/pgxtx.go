// Package pgxtx runs the transactions of package transaction on a pgx pool. Provide both of these, and
// inject the [Querier] in place of the pool:
//
//	fxweave.Provide(pgxtx.New, pgxtx.NewQuerier)
//
// Through [SQL] and [NewQuerier], goroutines can share a transaction, and can write while rows
// are open. Their statements take turns, and rows that are open when another statement comes are
// first read into memory, up to 64 MiB for each query or batch.
package pgxtx

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fxweave/fxweave/adapter/health"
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

// Health returns the check "postgres", which pings on a connection of pool. So it also fails while none is free.
func Health(pool *pgxpool.Pool) health.Check { return health.Check{Name: "postgres", Run: pool.Ping} }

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
// value is a pgx.Tx or a *pgxpool.Pool. What is done through the transaction's Conn or
// LargeObjects does not take turns with other statements.
func SQL(ctx context.Context, pool *pgxpool.Pool) Querier {
	open, ok := transaction.Current(ctx, manager{pool})
	if !ok { // a manager that routes may yet begin one
		var release func()
		var err error
		if open, release, err = transaction.Acquire(ctx, manager{pool}, readOnlyQuery); err != nil {
			return sharedTx{refusal: err}
		}
		if release(); open == nil {
			return pool
		}
	}
	conn := open.(*connection)
	return sharedTx{Tx: conn.tx, conn: conn, origin: ctx}
}

type manager struct{ pool *pgxpool.Pool }

func (m manager) MaxConnections() int { return int(m.pool.Stat().MaxConns()) }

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
	return transaction.Bind(ctx, m, func() (transaction.Tx, error) {
		begun, err := m.pool.BeginTx(ctx, own)
		if err != nil {
			return nil, err
		}
		return &connection{manager: m, tx: begun}, nil
	})
}
