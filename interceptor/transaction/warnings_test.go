package transaction_test

import (
	"context"
	"database/sql"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/nested"
)

func strictCommand(t *testing.T, db *sql.DB) (h handler.Command[ordinary]) {
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Populate(&h), fxweave.Provide(zero[runner[ordinary]]),
		fxweave.Contribute(transaction.NewSQL(db, transaction.Strict()))).Err())
	return h
}

func TestUnusedTransaction(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.run(t.Context(), f.nest(f.insert(1))))
	require.ErrorIs(t, f.run(t.Context(), fail), errBoom)
	assert.Empty(t, f.log.String())

	for range 2 {
		require.NoError(t, f.run(t.Context(), all()))
	}
	require.Len(t, f.log.Lines(), 1)
	assert.Regexp(t, `level=WARN .*nothing used its transaction.*transaction\.Aware.*runner`, f.log.String())

	hook := afterCommit(func(context.Context) error { t.Error("it committed"); return nil })
	require.ErrorContains(t, strictCommand(t, f.db).Handle(t.Context(), hook), "nothing used its transaction")
}

func TestStatementOnAPoolWithNoTransaction(t *testing.T) {
	for _, ways := range []map[string]func(*fixture) way{sharedWays, freshWay} {
		eachWay(t, engines[:1], func(t *testing.T, other *fixture, w way) {
			f := newFixture(t, testdb.SQLite)
			require.NoError(t, f.run(t.Context(), all(f.insert(1), func(ctx context.Context) error { return w.insert(1)(nested.Detach(ctx)) })))
			assert.Empty(t, f.log.String())

			require.NoError(t, f.run(t.Context(), all(f.insert(2), w.insert(2), w.insert(3))))
			require.Len(t, f.log.Lines(), 1)
			assert.Regexp(t, `level=WARN .*another pool's is open.*the same pool`, f.log.String())

			err := strictCommand(t, f.db).Handle(t.Context(), all(f.insert(4), swallow(w.insert(4)), swallow(w.count)))
			require.ErrorContains(t, err, "another pool's is open")
			f.requireRows(1, 2)
			other.requireRows(1, 2, 3)
		}, ways)
	}
}

func TestLongWaitForAConnectionNamesTheHolders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, testdb.SQLite)
		waitInVain := func() {
			var wg sync.WaitGroup
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			for range 3 {
				wg.Go(func() { assert.ErrorIs(t, f.run(ctx, explode), context.DeadlineExceeded) })
			}
			wg.Wait()
		}
		conn, err := f.db.Conn(t.Context())
		require.NoError(t, err)
		waitInVain()
		require.NoError(t, conn.Close())
		assert.Empty(t, f.log.String(), "the holder was not one of ours")

		require.NoError(t, f.Serializable.Handle(t.Context(), all(f.insert(1), func(context.Context) error { waitInVain(); return nil })))
		require.Len(t, f.log.Lines(), 1)
		assert.Regexp(t, `level=WARN .*waiting for a connection.*holders="transaction_test.serializableRunner \(1\)"`, f.log.String())
	})
}
