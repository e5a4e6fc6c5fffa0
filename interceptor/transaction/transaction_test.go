package transaction_test

import (
	"context"
	"database/sql"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

func TestOneTransactionPerTree(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		seen := map[transaction.Querier]int{}
		note := func(ctx context.Context) error { seen[transaction.SQL(ctx, f.db)]++; return nil }
		viaOthers := func(ctx context.Context) error {
			_, err := f.Reading.Handle(ctx, func(ctx context.Context) error { return f.Bare.Handle(ctx, all(note, f.nest(note))) })
			return err
		}
		require.NoError(t, f.run(t.Context(), all(note, f.insert(1), f.nest(note, f.insert(2), f.nest(note, f.insert(3))), viaOthers)))
		f.requireRows(1, 2, 3)
		require.Len(t, seen, 1)
		for querier, count := range seen {
			assert.IsType(t, &sql.Tx{}, querier)
			assert.Equal(t, 5, count)
		}
	})
}

func TestRollback(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		hook := afterCommit(func(context.Context) error { t.Error("a hook ran after a rollback"); return nil })
		write := all(f.insert(1), hook, f.nest(f.insert(2)))

		require.Equal(t, errBoom, f.run(t.Context(), all(write, f.nest(fail))))
		f.requireRows()

		require.PanicsWithValue(t, "boom", func() { _ = f.run(t.Context(), all(write, f.nest(explode))) })
		f.requireRows()

		var wg sync.WaitGroup
		wg.Go(func() {
			_ = f.run(t.Context(), all(write, func(context.Context) error { runtime.Goexit(); return nil }))
		})
		wg.Wait()
		f.requireRows()

		ctx, cancel := context.WithCancel(t.Context())
		require.ErrorIs(t, f.run(ctx, all(write, func(context.Context) error { cancel(); return nil })), context.Canceled)
		f.requireRows()

		require.ErrorIs(t, f.run(ctx, explode), context.Canceled, "a cancelled call must not start")

		leaveRowsOpen := func(ctx context.Context) error {
			_, err := transaction.SQL(ctx, f.db).QueryContext(ctx, "SELECT n FROM items") //nolint:rowserrcheck,sqlclosecheck // the mistake under test
			return err
		}
		require.ErrorIs(t, f.run(t.Context(), all(write, leaveRowsOpen, fail)), errBoom)
		f.requireRows()
	})
}

func TestCancelledWhileWaitingForAConnection(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.run(t.Context(), func(ctx context.Context) error {
		waiting, cancel := context.WithCancel(nested.Detach(ctx))
		go func() {
			for f.db.Stats().WaitCount == 0 {
				runtime.Gosched()
			}
			cancel()
		}()
		assert.ErrorIs(t, f.run(waiting, explode), context.Canceled)
		return f.insert(1)(ctx)
	}))
	f.requireRows(1)
}

func TestSwallowedFailureRollsBack(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		err := f.run(t.Context(), all(f.insert(1), swallow(f.nest(f.insert(2), fail)), f.insert(3)))
		require.ErrorIs(t, err, errBoom)
		require.ErrorIs(t, err, transaction.ErrNestedFailure)
		f.requireRows()

		require.ErrorContains(t, f.run(t.Context(), all(f.insert(1), swallow(f.nest(explode)))), "panicked")
		f.requireRows()

		// On PostgreSQL the last insert fails too, and that must not hide the cause.
		require.ErrorIs(t, f.run(t.Context(), all(f.insert(1), swallow(f.nest(f.insert(1))), f.insert(2))), transaction.ErrNestedFailure)
		f.requireRows()
	})
}

func TestFailedResult(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		report := func(n int, v *verdict) reporting {
			return func(ctx context.Context) (*verdict, error) { return v, f.insert(n)(ctx) }
		}
		refused := &verdict{refused: true}
		for n, v := range []*verdict{refused, {}, nil} {
			got, err := f.Reporting.Handle(t.Context(), report(n, v))
			require.NoError(t, err)
			assert.Same(t, v, got)
		}
		f.requireRows(1, 2)

		got, err := f.Reporting.Handle(t.Context(), func(ctx context.Context) (*verdict, error) { return f.Reporting.Handle(ctx, report(3, refused)) })
		require.NoError(t, err, "a refusal that is passed on")
		assert.Same(t, refused, got)

		err = f.run(t.Context(), all(f.insert(4), func(ctx context.Context) error {
			_, err := f.Reporting.Handle(ctx, report(5, refused))
			return err
		}))
		require.ErrorIs(t, err, transaction.ErrFailedResult, "a refusal that is ignored")
		f.requireRows(1, 2)
	})
}

func TestWithoutATransactionEachNestedCommandHasItsOwn(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		require.ErrorIs(t, f.Bare.Handle(t.Context(), all(f.insert(1), f.nest(f.insert(2)), f.nest(f.insert(3), fail))), errBoom)
		f.requireRows(1, 2)
	})
}

func TestDroppedContextCannotOpenASecondTransaction(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	err := f.Holding.Handle(t.Context(), func(_ context.Context, inner handler.Command[ordinary]) error {
		return inner.Handle(context.Background(), explode)
	})
	require.ErrorIs(t, err, transaction.ErrCannotJoin)
	require.ErrorContains(t, err, "nested.Detach")
}

func TestContextThatOutlivesACommit(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		var kept context.Context
		require.NoError(t, f.run(t.Context(), func(ctx context.Context) error { kept = ctx; return nil }))
		assert.False(t, transaction.Active(kept))
		require.NoError(t, f.insert(1)(kept))
		require.NoError(t, f.run(kept, f.insert(2)))
		require.ErrorIs(t, f.run(kept, all(f.insert(3), fail)), errBoom)
		f.requireRows(1, 2)
	})
}

func TestNestedCommandStillRunning(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		halfway, ended, late := make(chan struct{}), make(chan struct{}), make(chan error)
		wait := func(context.Context) error { close(halfway); <-ended; return nil }
		hook := afterCommit(func(context.Context) error { t.Error("the hook ran"); return nil })
		err := f.run(t.Context(), func(ctx context.Context) error {
			go func() { late <- f.nest(f.insert(1), wait, hook, f.insert(2))(ctx) }()
			<-halfway
			return nil
		})
		close(ended)
		require.ErrorContains(t, err, "still running")
		require.ErrorIs(t, <-late, sql.ErrTxDone)
		f.requireRows()
	})
}

func TestNestedCommandsInParallel(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.NoError(t, f.run(t.Context(), func(ctx context.Context) error {
		var wg sync.WaitGroup
		for n := range 4 {
			wg.Go(func() { assert.NoError(t, f.nest(f.insert(n), afterCommit(f.insert(10+n)))(ctx)) })
		}
		wg.Wait()
		return nil
	}))
	f.requireRows(0, 1, 2, 3, 10, 11, 12, 13)
}

func TestCommitFailure(t *testing.T) {
	for _, engine := range []testdb.Engine{testdb.SQLite, testdb.Postgres} { // MariaDB defers no constraint
		t.Run(engine.Name, func(t *testing.T) {
			f := newFixture(t, engine)
			_, err := f.db.ExecContext(t.Context(), "CREATE TABLE parts (item INTEGER REFERENCES items DEFERRABLE INITIALLY DEFERRED)")
			require.NoError(t, err)
			var outcome transaction.Outcome
			err = f.run(t.Context(), all(f.insert(1), afterCommit(f.insert(2)), func(ctx context.Context) error {
				transaction.AfterEnd(ctx, func(_ context.Context, o transaction.Outcome) error { outcome = o; return nil })
				_, err := transaction.SQL(ctx, f.db).ExecContext(ctx, "INSERT INTO parts VALUES (404)")
				return err
			}))
			require.ErrorIs(t, err, transaction.ErrCommit)
			assert.Equal(t, transaction.Unknown, outcome)
			f.requireRows()
		})
	}
}

func TestOptionsReachTheDatabase(t *testing.T) {
	t.Run("isolation", func(t *testing.T) {
		f := newFixture(t, testdb.Postgres)
		var level string
		require.NoError(t, f.Serializable.Handle(t.Context(), f.nest(func(ctx context.Context) error {
			return transaction.SQL(ctx, f.db).QueryRowContext(ctx, "SHOW transaction_isolation").Scan(&level)
		})))
		assert.Equal(t, "serializable", level)
	})
	for _, engine := range []testdb.Engine{testdb.Postgres, testdb.MariaDB} { // SQLite's driver ignores it
		t.Run("read-only/"+engine.Name, func(t *testing.T) {
			f := newFixture(t, engine)
			require.Error(t, f.ReadOnly.Handle(t.Context(), f.insert(1)))
			f.requireRows()
		})
	}
}

func TestNestedCommandNeverGetsLessThanItAskedFor(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	err := f.run(t.Context(), func(ctx context.Context) error { return f.Serializable.Handle(ctx, explode) })
	require.ErrorIs(t, err, transaction.ErrCannotJoin)
	require.ErrorContains(t, err, "Serializable")

	require.ErrorIs(t, f.ReadOnly.Handle(t.Context(), f.nest(explode)), transaction.ErrCannotJoin)
}

type (
	billing       work
	billingRunner struct{ runner[billing] }
)

func (billingRunner) TransactionDatabase() string { return "billing" }

func TestSeveralDatabases(t *testing.T) {
	other := openItems(t, testdb.SQLite)
	var bill handler.Command[billing]
	f := newFixture(t, testdb.SQLite, fxweave.Contribute(transaction.NewSQL(other, transaction.Database("billing"))),
		fxweave.Provide(zero[billingRunner]), fx.Populate(&bill))
	billed := func(n int) work {
		return func(ctx context.Context) error { return bill.Handle(ctx, insertInto(other, n)) }
	}

	require.ErrorIs(t, f.run(t.Context(), all(f.insert(1), billed(1), fail)), errBoom)
	require.NoError(t, f.run(t.Context(), all(f.insert(2), swallow(savepoint(billed(2), fail)), billed(3), billed(4))))
	require.NoError(t, billed(5)(t.Context()))
	f.requireRows(2)
	requireRows(t, other, 3, 4, 5)

	// The second is found unable to commit before the first does.
	require.Error(t, f.run(t.Context(), all(f.insert(6), billed(6), swallow(func(ctx context.Context) error {
		_, err := transaction.SQL(ctx, other).ExecContext(ctx, "INSERT OR ROLLBACK INTO items VALUES (6)")
		return err
	}))))
	f.requireRows(2)
	requireRows(t, other, 3, 4, 5)
}

type (
	sliceManager []transaction.Manager
	byValue      struct {
		tags.ResultCommand[int, verdict]
	}
)

func (sliceManager) Begin(context.Context, sql.TxOptions) (transaction.Tx, error) {
	return nil, errBoom
}
func (byValue) Handle(context.Context, int) (verdict, error) { return verdict{}, nil }

func TestStartupRefuses(t *testing.T) {
	db := testdb.SQLite.Open(t)
	for want, c := range map[string]struct {
		contributor contributor.Contributor
		handler     any
	}{
		"its database is nil":        {transaction.NewSQL(nil), zero[reader]},
		"not comparable":             {transaction.New(sliceManager{}), zero[reader]},
		"TransactionDatabase":        {transaction.NewSQL(db), zero[billingRunner]},
		"has a pointer receiver, so": {transaction.NewSQL(db), zero[byValue]},
	} {
		require.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Contribute(c.contributor), fxweave.Provide(c.handler)).Err(), want)
	}
}

func TestFailureInAnInterceptorOfANestedCommandRollsBack(t *testing.T) {
	for _, i := range []interceptor.Advice{
		interceptor.After(func(context.Context, *interceptor.Invocation, serializable) error { return errBoom }),
		interceptor.Before(func(ctx context.Context, _ *interceptor.Invocation, _ serializable) (context.Context, error) {
			return ctx, map[bool]error{true: errBoom}[transaction.Active(ctx)]
		}),
	} {
		f := newFixture(t, testdb.SQLite, fxweave.Contribute(contributor.New("check", i, contributor.Nested())))
		err := f.Serializable.Handle(t.Context(), all(f.insert(1), swallow(func(ctx context.Context) error {
			return f.Serializable.Handle(ctx, f.insert(2))
		})))
		require.ErrorIs(t, err, errBoom)
		f.requireRows()
	}
}

type (
	snapshot       work
	snapshotReader struct{ tags.Query[snapshot, int] }
	relaying       func(context.Context, handler.Command[relayed]) error
	relayed        work
	relay          struct {
		tags.Command[relayed]
		tags.NoTransaction
		inner handler.Command[serializable]
	}
	relayHolder struct {
		tags.Command[relaying]
		inner handler.Command[relayed]
	}
)

func (snapshotReader) TransactionOptions() sql.TxOptions                   { return sql.TxOptions{ReadOnly: true} }
func (snapshotReader) Handle(ctx context.Context, m snapshot) (int, error) { return 0, m(ctx) }
func (r relay) Handle(ctx context.Context, m relayed) error {
	return r.inner.Handle(ctx, serializable(m))
}
func (r relayHolder) Handle(ctx context.Context, m relaying) error { return m(ctx, r.inner) }

func TestQueryWithATransactionDoomsNoCaller(t *testing.T) {
	var read handler.Query[snapshot, int]
	f := newFixture(t, testdb.SQLite, fxweave.Provide(zero[snapshotReader]), fx.Populate(&read))
	notFound := func(ctx context.Context) error {
		_, err := read.Handle(ctx, func(ctx context.Context) error { assert.True(t, transaction.Active(ctx)); return sql.ErrNoRows })
		return err
	}
	require.ErrorIs(t, notFound(t.Context()), sql.ErrNoRows)
	require.NoError(t, f.run(t.Context(), all(swallow(notFound), f.insert(1))))
	f.requireRows(1)
}

func TestDroppedContextIsNoticedFurtherDown(t *testing.T) {
	var outer handler.Command[relaying]
	newFixture(t, testdb.SQLite, fx.Populate(&outer), fxweave.Provide(
		func(inner handler.Command[serializable]) relay { return relay{inner: inner} },
		func(inner handler.Command[relayed]) relayHolder { return relayHolder{inner: inner} }))
	require.ErrorIs(t, outer.Handle(t.Context(), func(_ context.Context, inner handler.Command[relayed]) error {
		return inner.Handle(context.Background(), explode)
	}), transaction.ErrCannotJoin)
}
