package transaction_test

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// freeManager is a database that costs nothing.
type freeManager struct{}

func (m freeManager) Begin(context.Context, sql.TxOptions) (transaction.Tx, error) { return m, nil }
func (m freeManager) Savepoint(context.Context) (transaction.Tx, error)            { return m, nil }
func (freeManager) Commit(context.Context) error                                   { return nil }
func (freeManager) Rollback(context.Context) error                                 { return nil }

func TestStatementsWaitInOrderAndCanGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ran []int
		require.NoError(t, transaction.Run(t.Context(), freeManager{}, nil, func(ctx context.Context) error {
			_, release, err := transaction.Acquire(ctx, freeManager{}, "")
			require.NoError(t, err)
			impatient, giveUp := context.WithCancel(ctx)
			var wg sync.WaitGroup
			for n, ctx := range []context.Context{ctx, impatient, ctx, ctx} {
				wg.Go(func() {
					_, release, err := transaction.Acquire(ctx, freeManager{}, "")
					defer release()
					if err == nil {
						ran = append(ran, n)
					}
				})
				synctest.Wait()
			}
			giveUp()
			synctest.Wait()
			assert.Empty(t, ran)
			release()
			wg.Wait()
			return nil
		}))
		assert.Equal(t, []int{0, 2, 3}, ran)
	})
}

func TestGivingUpAsTheLockIsHandedOverDoesNotLoseIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails on a deadlock
		require.NoError(t, transaction.Run(t.Context(), freeManager{}, nil, func(ctx context.Context) error {
			for range 100 {
				_, release, err := transaction.Acquire(ctx, freeManager{}, "")
				require.NoError(t, err)
				impatient, giveUp := context.WithCancel(ctx)
				go func() {
					_, release, _ := transaction.Acquire(impatient, freeManager{}, "")
					release()
				}()
				synctest.Wait()
				giveUp()
				release()
				synctest.Wait()
			}
			return nil
		}))
	})
}

type idleCommand struct{ tags.Command[int] }

func (idleCommand) Handle(context.Context, int) error { return nil }

// Two are the call's own. The rest are the tree, the context of its scope, and the watch for nested failures.
func TestAllocationsOfACommand(t *testing.T) {
	var h handler.Command[int]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Supply(slog.New(slog.DiscardHandler)), fx.Populate(&h),
		fxweave.Provide(func() idleCommand { return idleCommand{} }), fxweave.Contribute(transaction.New(freeManager{}))).Err())
	ctx := t.Context()
	assert.LessOrEqual(t, testing.AllocsPerRun(1000, func() { _ = h.Handle(ctx, 1) }), 6.0)
}
