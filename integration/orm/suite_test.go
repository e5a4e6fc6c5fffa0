package orm_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"golang.org/x/sync/errgroup"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// forLayers runs test on a new application for each of the layers.
func forLayers(t *testing.T, layers []layer, test func(*testing.T, *app, store), extra ...fx.Option) {
	for _, l := range layers {
		t.Run(l.name+" on "+l.engine.Name, func(t *testing.T) {
			var s store
			a := newApp(t, l.engine, l.wiring, fx.Options(extra...), fx.Populate(&s))
			test(t, a, s)
			stats := transaction.Unwrap(a.db).Stats()
			assert.Equal(t, 1, stats.MaxOpenConnections)
			assert.Zero(t, stats.InUse, "the connection was not given back")
		})
	}
}

// rollBackThenCommit runs w in a command that fails, which must leave nothing, and then in one that
// succeeds, which must leave want. The second run meets the statements that the first has prepared.
func (a *app) rollBackThenCommit(w work, want ...int) {
	a.t.Helper()
	for _, outcome := range []error{errBoom, nil} {
		require.Equal(a.t, outcome, a.command(func(ctx context.Context) error {
			require.NoError(a.t, w(ctx))
			assert.Empty(a.t, a.committed(), "before the command has ended")
			return outcome
		}))
		if outcome != nil {
			require.Empty(a.t, a.committed(), "after the rollback")
		}
	}
	assert.Equal(a.t, want, a.committed())
}

// insertThen is the work of a transaction that inserts id, and returns outcome.
func insertThen(ctx context.Context, id int, outcome error) func(store) error {
	return func(tx store) error { return errors.Join(tx.insert(ctx, id), outcome) }
}

func upTo(n int) (ids []int) {
	for id := range n {
		ids = append(ids, id+1)
	}
	return ids
}

func TestWritesCommitAndRollBackWithTheCommand(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		a.rollBackThenCommit(func(ctx context.Context) error {
			require.NoError(t, s.insert(ctx, 1))
			require.NoError(t, s.insert(ctx, 2))
			ids, err := list(ctx, s)
			assert.Equal(t, []int{1, 2}, ids, "the command reads its own writes")
			return err
		}, 1, 2)
	})
}

func TestOwnTransactionInACommandIsASavepoint(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		a.rollBackThenCommit(func(ctx context.Context) error {
			require.NoError(t, s.insert(ctx, 1))
			require.NoError(t, s.inTx(ctx, insertThen(ctx, 2, nil)))
			require.ErrorIs(t, s.inTx(ctx, insertThen(ctx, 3, errBoom)), errBoom)
			// With no savepoint, PostgreSQL would refuse all that follows a failed statement.
			require.Error(t, s.inTx(ctx, func(tx store) error {
				require.NoError(t, tx.insert(ctx, 4))
				return tx.insert(ctx, 1)
			}))
			return s.insert(ctx, 5)
		}, 1, 2, 5)
	})
}

func TestOwnTransactionOutsideACommandIsOrdinary(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		require.ErrorIs(t, s.inTx(a.ctx, insertThen(a.ctx, 1, errBoom)), errBoom)
		require.NoError(t, s.inTx(a.ctx, func(tx store) error {
			require.NoError(t, tx.insert(a.ctx, 2))
			ids, err := list(a.ctx, tx)
			assert.Equal(t, []int{2}, ids)
			assert.Empty(t, a.committed())
			return err
		}))
		require.NoError(t, s.insert(a.ctx, 3))
		assert.Equal(t, []int{2, 3}, a.committed())
	})
}

// GORM and bun nest by sending SAVEPOINT as text.
func TestNestedTransactions(t *testing.T) {
	nesting := slices.DeleteFunc(slices.Clone(layers), func(l layer) bool { return !l.nests })
	nest := func(t *testing.T, ctx context.Context, s store) error {
		require.ErrorIs(t, s.inTx(ctx, func(tx store) error {
			require.NoError(t, tx.inTx(ctx, insertThen(ctx, 10, nil)))
			return errBoom
		}), errBoom)
		return s.inTx(ctx, func(tx store) error {
			require.NoError(t, tx.insert(ctx, 1))
			require.ErrorIs(t, tx.inTx(ctx, func(tx store) error {
				require.NoError(t, tx.insert(ctx, 11))
				require.NoError(t, tx.inTx(ctx, insertThen(ctx, 12, nil)))
				return errBoom
			}), errBoom)
			require.NoError(t, tx.inTx(ctx, func(tx store) error {
				require.Error(t, tx.inTx(ctx, insertThen(ctx, 1, nil)), "a duplicate")
				return tx.insert(ctx, 2)
			}))
			return tx.insert(ctx, 3)
		})
	}
	t.Run("in a command", func(t *testing.T) {
		forLayers(t, nesting, func(t *testing.T, a *app, s store) {
			a.rollBackThenCommit(func(ctx context.Context) error { return nest(t, ctx, s) }, 1, 2, 3)
		})
	})
	t.Run("outside", func(t *testing.T) {
		forLayers(t, nesting, func(t *testing.T, a *app, s store) {
			require.NoError(t, nest(t, a.ctx, s))
			assert.Equal(t, []int{1, 2, 3}, a.committed())
		})
	})
}

func TestWritesInAnErrgroup(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		a.rollBackThenCommit(func(ctx context.Context) error {
			group, ctx := errgroup.WithContext(ctx)
			for _, id := range upTo(16) {
				group.Go(func() error {
					if id%2 == 0 {
						return s.inTx(ctx, insertThen(ctx, id, nil))
					}
					if err := s.insert(ctx, id); err != nil {
						return err
					}
					ids, err := list(ctx, s)
					assert.Contains(t, ids, id)
					return err
				})
			}
			return group.Wait()
		}, upTo(16)...)
	})
}

func TestWriteWhileRowsAreOpen(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		copyAll := func(ctx context.Context, s store, offset int) error {
			return s.each(ctx, func(id int) error { return s.insert(ctx, id+offset) })
		}
		a.rollBackThenCommit(func(ctx context.Context) error {
			require.NoError(t, s.insert(ctx, 1))
			require.NoError(t, s.insert(ctx, 2))
			require.NoError(t, copyAll(ctx, s, 2))
			return s.inTx(ctx, func(tx store) error { return copyAll(ctx, tx, 4) })
		}, upTo(8)...)
	})
}

func TestThirtyCommandsShareOneConnection(t *testing.T) {
	forLayers(t, layers, func(t *testing.T, a *app, s store) {
		var group sync.WaitGroup
		var want []int
		for _, id := range upTo(30) {
			outcome := errBoom
			if id%3 != 0 {
				outcome, want = nil, append(want, id, id+100)
			}
			group.Go(func() {
				assert.Equal(t, outcome, a.command(func(ctx context.Context) error {
					assert.NoError(t, s.insert(ctx, id))
					assert.NoError(t, s.inTx(ctx, insertThen(ctx, id+100, nil)))
					ids, err := list(ctx, s)
					assert.NoError(t, err)
					assert.Subset(t, ids, []int{id, id + 100})
					return outcome
				}))
			})
		}
		group.Wait()
		assert.ElementsMatch(t, want, a.committed())
	})
}
