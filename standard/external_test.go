package standard_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/tags"
)

// charge is a command whose effects lie outside the database.
type charge struct {
	doer[charge]
	tags.NoTransaction
	retryOf
}

// underEachCaller runs test for a caller that has a transaction and for one that has none.
func underEachCaller(t *testing.T, test func(t *testing.T, l *ledger, call func(...work) error)) {
	for name, caller := range map[string]func(context.Context, *app, work) error{"transaction": send[plain], "none": send[bare]} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := newLedger(t, fxweave.Provide(zero[bare], zero[asker[plain]], oneKey[plain], given(charge{retryOf: retryOf{Attempts: 2, Nested: true}}),
					given(cache.Invalidation[do[charge], ask[plain]]{Query: func(do[charge]) ask[plain] { return nil }})))
				test(t, l, func(w ...work) error { return caller(t.Context(), l.app, steps(w...)) })
			})
		})
	}
}

func (l *ledger) charging(w ...work) work {
	return func(ctx context.Context) error { return send[charge](ctx, l.app, steps(w...)) }
}

func ignoring(w work) work {
	return func(ctx context.Context) error { _ = w(ctx); return nil }
}

func TestExternalCommandIsRetriedAndCompensatedWhateverItsCaller(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		var events []string
		pay := func(provider string) work {
			return func(ctx context.Context) error {
				events = append(events, "charge "+provider)
				return undo.Register(ctx, func(context.Context) error { events = append(events, "refund "+provider); return nil })
			}
		}
		require.NoError(t, call(ignoring(l.charging(pay("a"), returning(errBoom))), l.charging(pay("b"))))
		assert.Equal(t, []string{"charge a", "refund a", "charge a", "refund a", "charge b"}, events)

		events = nil
		require.ErrorIs(t, call(l.charging(pay("a")), returning(errBoom)), errBoom)
		assert.Equal(t, []string{"charge a", "refund a"}, events)
	})
}

func TestCompensationMayNeedTheConnectionThatItsCallerHolds(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		record := func(captured context.Context) error {
			return undo.Register(captured, func(context.Context) error { return l.insert(captured) })
		}
		require.ErrorIs(t, call(l.charging(record, returning(errBoom))), errBoom)
		assert.Equal(t, 2, l.rows(), "one for each attempt, although the caller rolled back")
	})
}

func TestFailedQueryIsCompensatedWhateverItsCaller(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		undone := 0
		require.NoError(t, call(ignoring(func(ctx context.Context) error {
			return errOf(bus.Ask[int](ctx, l.bus, ask[plain](func(ctx context.Context) (int, error) {
				return 0, errors.Join(undo.Register(ctx, func(context.Context) error { undone++; return nil }), errBoom)
			})))
		})))
		assert.Equal(t, 1, undone)
	})
}

func TestExternalCommandInvalidatesWhateverItsCaller(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		cached := func(fresh int) int {
			got, err := answer[plain](t.Context(), l.app, fresh, nil)
			require.NoError(t, err)
			return got
		}
		require.Equal(t, 1, cached(1))
		require.ErrorIs(t, call(l.charging(), func(context.Context) error { assert.Equal(t, 2, cached(2)); return errBoom }), errBoom)
	})
}

func TestCompensationSeesWhatANestedCommandWrote(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		l.db.SetMaxOpenConns(2)
		reserve := func(ctx context.Context) error {
			return errors.Join(send[plain](ctx, l.app, l.insert), undo.Register(ctx, func(ctx context.Context) error {
				return errOf(l.db.ExecContext(ctx, "DELETE FROM ledger"))
			}))
		}
		require.NoError(t, call(ignoring(l.charging(reserve, returning(errBoom)))))
		assert.Zero(t, l.rows())
	})
}

func TestCompensationMayAskACachedQueryWithItsOldContext(t *testing.T) {
	underEachCaller(t, func(t *testing.T, l *ledger, call func(...work) error) {
		require.Equal(t, errBoom, call(func(captured context.Context) error {
			return undo.Register(captured, func(context.Context) error {
				return errOf(bus.Ask[int](captured, l.bus, ask[plain](func(ctx context.Context) (int, error) { return 0, l.insert(ctx) })))
			})
		}, returning(errBoom)))
		assert.Equal(t, 1, l.rows())
	})
}
