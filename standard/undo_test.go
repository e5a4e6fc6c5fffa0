package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

// ledger is an application with transactions, on a pool of one.
type ledger struct {
	*app
	t      *testing.T
	db     *sql.DB
	undone []string
}

func newLedger(t *testing.T, opts ...fx.Option) *ledger {
	t.Helper()
	db := testdb.SQLite.Open(t)
	db.SetMaxOpenConns(1)
	_, err := db.ExecContext(t.Context(), "CREATE TABLE ledger (n INTEGER)")
	require.NoError(t, err)
	return &ledger{app: start(t, fx.Options(opts...), fx.Supply(db), fxweave.Provide(transaction.NewSQL)), t: t, db: db}
}

func (l *ledger) insert(ctx context.Context) error {
	_, err := transaction.SQL(ctx, l.db).ExecContext(ctx, "INSERT INTO ledger VALUES (1)")
	return err
}

func (l *ledger) rows() (n int) {
	require.NoError(l.t, l.db.QueryRowContext(l.t.Context(), "SELECT count(*) FROM ledger").Scan(&n))
	return n
}

// effect registers a compensation that then does w.
func (l *ledger) effect(name string, w work) work {
	return func(ctx context.Context) error {
		return undo.Register(ctx, func(ctx context.Context) error {
			assert.NoError(l.t, ctx.Err())
			assert.Zero(l.t, l.db.Stats().InUse, "the transaction is still open")
			l.undone = append(l.undone, name)
			return w(ctx)
		})
	}
}

func (l *ledger) took() (undone []string) {
	undone, l.undone = l.undone, nil
	return undone
}

func steps(all ...work) work {
	return func(ctx context.Context) error {
		for _, w := range all {
			if err := w(ctx); err != nil {
				return err
			}
		}
		return nil
	}
}

type bare struct {
	doer[bare]
	tags.NoTransaction
}

func TestUndo(t *testing.T) {
	l := newLedger(t, fxweave.Provide(zero[bare]))
	effect := func(name string) work { return l.effect(name, returning(nil)) }
	inner := func(w ...work) work {
		return func(ctx context.Context) error { return send[plain](ctx, l.app, steps(w...)) }
	}
	three := steps(effect("a"), inner(effect("b")), effect("c"))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()

	require.NoError(t, send[plain](ctx, l.app, three))
	assert.Empty(t, l.took())

	for name, ending := range map[string]work{
		"an error": returning(errBoom), "a panic": explode,
		"a failed commit": func(ctx context.Context) error { return transaction.SQL(ctx, l.db).(*sql.Tx).Rollback() },
	} {
		require.Error(t, send[plain](ctx, l.app, steps(three, ending)), name)
		assert.Equal(t, []string{"c", "b", "a"}, l.took(), name)
	}

	require.NoError(t, send[plain](ctx, l.app, steps(effect("kept"), func(ctx context.Context) error {
		require.ErrorIs(t, transaction.Savepoint(ctx, steps(three, returning(errBoom))), errBoom)
		return nil
	})))
	assert.Equal(t, []string{"c", "b", "a"}, l.took(), "a savepoint")

	require.ErrorIs(t, send[bare](ctx, l.app, steps(three, inner(effect("d"), returning(errBoom)))), errBoom)
	assert.Equal(t, []string{"d", "c", "b", "a"}, l.took(), "no transaction round them")

	require.ErrorIs(t, send[plain](ctx, l.app, steps(three, func(context.Context) error { cancel(); return nil })), context.Canceled)
	assert.Equal(t, []string{"c", "b", "a"}, l.took(), "a cancellation")

	require.ErrorIs(t, effect("nowhere")(t.Context()), undo.ErrNoScope)
}

func TestUndoErrorsJoinTheCause(t *testing.T) {
	l := newLedger(t)
	err := send[plain](t.Context(), l.app, steps(l.effect("a", returning(errHandled)), l.effect("b", explode), returning(errBoom)))
	require.ErrorIs(t, err, errBoom)
	require.ErrorIs(t, err, errHandled)
	require.ErrorContains(t, err, "undo: panic: boom")
	assert.Equal(t, []string{"b", "a"}, l.took())
}

func TestUndoRunsForEachFailedAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, n := newLedger(t, fxweave.Provide(zero[retried])), 0
		require.NoError(t, send[retried](t.Context(), l.app, func(ctx context.Context) error {
			assert.Len(t, l.undone, n)
			n++
			return steps(l.effect("charge", returning(errHandled)), returning(map[bool]error{true: errBoom}[n < 3]))(ctx)
		}))
		assert.Len(t, l.took(), 2)
		assert.Contains(t, l.log.String(), "undo: a compensation failed", "the retry discarded that error")
	})
}

func TestUndoUnderATransactionOnTheBus(t *testing.T) {
	l := newLedger(t, fxweave.Provide(func(db *sql.DB) contributor.Contributor { return contributor.OnBus(transaction.NewSQL(db)) }))
	ctx, cancel := context.WithCancel(t.Context())
	require.ErrorIs(t, send[plain](ctx, l.app, steps(l.effect("a", returning(nil)), func(context.Context) error { cancel(); return nil })), context.Canceled)
	assert.Equal(t, []string{"a"}, l.took())
}

type (
	declined struct{}
	decide   work
	decliner struct {
		tags.ResultCommand[decide, declined]
		tags.NoTransaction
	}
)

func (declined) Failed() bool                                           { return true }
func (decliner) Handle(ctx context.Context, d decide) (declined, error) { return declined{}, d(ctx) }

func TestUndoWhateverTheOutermostHandlerIs(t *testing.T) {
	l := newLedger(t, fxweave.Provide(zero[decliner], zero[asker[plain]]))
	command := do[plain](l.effect("a", returning(nil)))
	require.ErrorIs(t, errOf(bus.Ask[int](t.Context(), l.bus, ask[plain](func(ctx context.Context) (int, error) {
		return 0, errors.Join(bus.Send(ctx, l.bus, command), errBoom)
	}))), errBoom)
	require.NoError(t, errOf(bus.Execute[declined](t.Context(), l.bus, decide(l.effect("b", returning(nil))))))
	assert.Equal(t, []string{"a", "b"}, l.took())
}

func TestUndoOnTheBusSpansTheListeners(t *testing.T) {
	l := newLedger(t, fxweave.Contribute(contributor.OnBus(undo.New())), fxweave.Provide(zero[faultyListener], zero[faultyListener],
		func(db *sql.DB) contributor.Contributor { return contributor.OnBus(transaction.NewSQL(db)) }))
	n := 0
	err := bus.Publish(t.Context(), l.bus, happened(func(ctx context.Context) error {
		n++
		return steps(l.effect(fmt.Sprint(n), returning(errHandled)), returning(map[int]error{2: errBoom}[n]))(ctx)
	}))
	require.ErrorIs(t, err, errBoom)
	require.ErrorIs(t, err, errHandled)
	assert.Equal(t, []string{"2", "1"}, l.took())
}
