package contended

import (
	"database/sql"
	"errors"
	"log/slog"
	"strconv"
	"sync"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/standard"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func cacheBalances() cache.Factory[AccountsBalanceArgs, int] {
	return cache.Factory[AccountsBalanceArgs, int]{Key: func(q AccountsBalanceArgs) string { return strconv.Itoa(q.ID) }}
}

func invalidateOnAdd() cache.Invalidation[AccountsAddArgs, AccountsBalanceArgs] {
	return cache.Invalidation[AccountsAddArgs, AccountsBalanceArgs]{
		Query: func(c AccountsAddArgs) AccountsBalanceArgs {
			return AccountsBalanceArgs{ID: c.ID}
		},
	}
}

// Each payer pays into account 0, which all of them contend for.
func TestTransactionsCacheAndRetryTogether(t *testing.T) {
	const payers, funds = 8, 10
	ctx, db := t.Context(), testdb.Postgres.Open(t)
	db.SetMaxOpenConns(4)
	_, err := db.ExecContext(ctx, "CREATE TABLE accounts (id int PRIMARY KEY, balance int)")
	require.NoError(t, err)
	_, err = db.ExecContext(ctx, "INSERT INTO accounts SELECT id, $2::int FROM generate_series(0, $1::int) id", payers, funds)
	require.NoError(t, err)

	var (
		bank     Bank
		accounts Accounts
		aware    *sql.DB
	)
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Decorate(Woven()...), standard.Module,
		fx.Decorate(transaction.Aware), fxweave.Provide(transaction.NewSQL, cacheBalances, invalidateOnAdd),
		fx.Supply(db, slog.New(slog.DiscardHandler), []handler.Answer{{Err: errOverdrawn}}),
		Module, fx.Populate(&bank, &accounts, &aware))
	defer func() { assert.NoError(t, aware.Close()) }()
	defer app.RequireStart().RequireStop()
	balance := func(id int) int {
		got, err := accounts.Balance(ctx, id)
		assert.NoError(t, err)
		return got
	}

	var group sync.WaitGroup
	for id := 1; id <= payers; id++ {
		group.Go(func() {
			for left := funds; left > 0; left-- {
				before, attempts := balance(0), 0
				assert.NoError(t, bank.Transfer(ctx, id, 0, 1, func() error {
					if attempts++; attempts == 1 {
						return errors.New("the line is busy")
					}
					return nil
				}))
				assert.Equal(t, 2, attempts)
				assert.Equal(t, left-1, balance(id), "the first attempt is rolled back, and the entry is removed")
				assert.Greater(t, balance(0), before, "no load by another payer stores a stale balance")
			}
			assert.ErrorIs(t, bank.Transfer(ctx, id, 0, 1, func() error { return nil }), errOverdrawn)
			assert.Zero(t, balance(id))
		})
	}
	group.Wait()

	assert.Equal(t, funds+payers*funds, balance(0))
	_, err = db.ExecContext(ctx, "DELETE FROM accounts")
	require.NoError(t, err)
	assert.Equal(t, funds+payers*funds, balance(0), "from the cache")
}
