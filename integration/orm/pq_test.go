package orm_test

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"testing"

	_ "github.com/lib/pq"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

var libPQ = testdb.Engine{Name: "lib/pq", Source: func(tb testing.TB) (driver, dsn string) {
	if _, dsn = testdb.Postgres.Source(tb); !strings.Contains(dsn, "sslmode=") {
		dsn += "&sslmode=disable" // unlike pgx, lib/pq requires TLS by default
	}
	return "postgres", dsn
}}

// copyIn sends a row with each Exec, and ends the COPY with an Exec that has no arguments.
func copyIn(ctx context.Context, on transaction.Querier, ids []int) (err error) {
	stmt, err := on.PrepareContext(ctx, "COPY items (id) FROM STDIN")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stmt.Close()) }()
	for _, id := range ids {
		if _, err := stmt.ExecContext(ctx, id); err != nil {
			return err
		}
	}
	_, err = stmt.ExecContext(ctx)
	return err
}

func copyInOwnTx(ctx context.Context, db *sql.DB, ids []int) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	return finish(tx, copyIn(ctx, tx, ids))
}

func TestCopyInACommand(t *testing.T) {
	for name, copyTo := range map[string]func(context.Context, *sql.DB, []int) error{
		"on the pool": func(ctx context.Context, db *sql.DB, ids []int) error { return copyIn(ctx, db, ids) },
		"on transaction.SQL": func(ctx context.Context, db *sql.DB, ids []int) error {
			return copyIn(ctx, transaction.SQL(ctx, db), ids)
		},
		"in an own transaction": copyInOwnTx,
	} {
		t.Run(name, func(t *testing.T) {
			a, ids := newApp(t, libPQ, onPool()), upTo(200)
			a.rollBackThenCommit(func(ctx context.Context) error {
				require.NoError(t, copyTo(ctx, a.db, ids[:100]))
				return copyTo(ctx, a.db, ids[100:]) // a finished COPY statement cannot be used again
			}, ids...)
		})
	}
}

func TestFailedCopyInAnOwnTransactionSparesTheCommand(t *testing.T) {
	a := newApp(t, libPQ, onPool())
	a.rollBackThenCommit(func(ctx context.Context) error {
		require.ErrorContains(t, copyInOwnTx(ctx, a.db, []int{3, 3}), "duplicate key")
		return copyInOwnTx(ctx, a.db, []int{1, 2})
	}, 1, 2)
}
