package orm_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

func exec(ctx context.Context, on transaction.Querier, query string) error {
	_, err := on.ExecContext(ctx, query)
	return err
}

func TestBusyIsAConflict(t *testing.T) {
	for name, c := range map[string]struct{ journal, rival string }{
		"at a write":    {"wal", "INSERT INTO items VALUES (9)"},
		"at the commit": {"delete", "SELECT count(*) FROM items"}, // without WAL, a reader holds up a commit
	} {
		t.Run(name, func(t *testing.T) {
			a := newApp(t, mattn("_busy_timeout=0&_journal_mode="+c.journal), onPool())
			insert := func(ctx context.Context) error { return exec(ctx, a.db, "INSERT INTO items VALUES (1)") }
			rival, err := a.observer.BeginTx(a.ctx, nil)
			require.NoError(t, err)
			require.NoError(t, exec(a.ctx, rival, c.rival))

			err = a.command(insert)
			require.NoError(t, rival.Rollback())
			var busy sqlite3.Error
			require.ErrorAs(t, err, &busy)
			assert.Equal(t, sqlite3.ErrBusy, busy.Code)
			assert.True(t, transaction.IsConflict(err))

			require.NoError(t, a.command(insert), "a second try")
			assert.Equal(t, []int{1}, a.committed())

			err = a.command(insert)
			require.ErrorContains(t, err, "UNIQUE")
			assert.False(t, transaction.IsConflict(err))
		})
	}
}

// SQLite rolls back when a write is interrupted, and would then commit each later statement at once.
func TestNothingFollowsAnInterruptedWrite(t *testing.T) {
	a := newApp(t, mattn("_journal_mode=wal"), onPool())
	real := transaction.Unwrap(a.db)

	// The write cancels itself, so it is sure to be running when the interrupt comes.
	writeCtx, cancel := context.WithCancel(a.ctx)
	defer cancel()
	conn, err := real.Conn(a.ctx)
	require.NoError(t, err)
	require.NoError(t, conn.Raw(func(c any) error {
		return c.(*sqlite3.SQLiteConn).RegisterFunc("cancel", func() bool { cancel(); return false }, false)
	}))
	require.NoError(t, conn.Close())
	const endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) INSERT INTO items SELECT i FROM n WHERE cancel()"

	err = a.command(func(ctx context.Context) error {
		held := transaction.SQL(ctx, real)
		require.NoError(t, exec(ctx, held, "INSERT INTO items VALUES (1)"))
		require.ErrorIs(t, exec(writeCtx, held, endless), context.Canceled)

		assert.Error(t, exec(ctx, held, "INSERT INTO items VALUES (2)"))
		assert.Error(t, exec(ctx, held, "INSERT INTO items VALUES (3)"), "after one that was refused")
		assert.Error(t, exec(ctx, transaction.SQL(ctx, real), "INSERT INTO items VALUES (4)"))
		assert.Error(t, exec(ctx, a.db, "INSERT INTO items VALUES (5)"))
		assert.Error(t, exec(ctx, held, "INSERT INTO items VALUES (6)"))
		return nil
	})
	require.ErrorIs(t, err, sql.ErrTxDone)
	assert.Empty(t, a.committed())

	require.NoError(t, a.command(func(ctx context.Context) error { return exec(ctx, a.db, "INSERT INTO items VALUES (7)") }))
	assert.Equal(t, []int{7}, a.committed(), "the connection is fit for the next command")
}
