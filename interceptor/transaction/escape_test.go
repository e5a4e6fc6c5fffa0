package transaction_test

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/nested"
)

const endless = "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT max(n) FROM c"

// interrupted runs a statement that never ends by itself.
func interrupted(w work) work {
	return func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
		defer cancel()
		return w(ctx)
	}
}

// deadlock returns work that loses a real deadlock on MariaDB. The pool needs a second connection.
func deadlock(t *testing.T, db *sql.DB, w way) work {
	db.SetMaxOpenConns(2)
	require.NoError(t, all(on(db).exec("CREATE TABLE locks (id INT PRIMARY KEY, n INT)"), on(db).exec("INSERT INTO locks VALUES (1, 0), (2, 0)"))(t.Context()))
	return func(ctx context.Context) error {
		tx, err := db.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		defer func() { require.NoError(t, tx.Rollback()) }()
		const first, second = "UPDATE locks SET n = n + 1 WHERE id = 1", "UPDATE locks SET n = n + 1 WHERE id = 2"
		rival := on(tx) // it writes more, so the server spares it, whichever of the two comes last
		require.NoError(t, all(rival.exec("INSERT INTO locks SELECT seq, 0 FROM seq_10_to_60"), rival.exec(second))(t.Context()))
		require.NoError(t, w.exec(first)(ctx))
		done := make(chan error)
		go func() { done <- rival.exec(first)(t.Context()) }()
		err = w.exec(second)(ctx)
		require.NoError(t, <-done)
		require.True(t, transaction.IsConflict(err), err)
		return err
	}
}

func TestNothingFollowsATransactionThatTheDatabaseHasEnded(t *testing.T) {
	endings := map[string]func(*testing.T, *fixture, way) work{
		"sqlite":  func(_ *testing.T, _ *fixture, w way) work { return interrupted(w.exec("INSERT INTO items " + endless)) },
		"mariadb": func(t *testing.T, f *fixture, w way) work { return deadlock(t, f.db, w) },
		"postgres": func(_ *testing.T, _ *fixture, w way) work {
			return w.exec("SELECT pg_terminate_backend(pg_backend_pid())")
		},
	}
	for name, hide := range map[string]func(*fixture, work) work{
		"ignored":           func(_ *fixture, w work) work { return w },
		"under a savepoint": func(f *fixture, w work) work { return savepoint(f.nest(w)) },
		"in a query": func(f *fixture, w work) work {
			return func(ctx context.Context) error { _, err := f.Reading.Handle(ctx, w); return err }
		},
	} {
		for _, engine := range engines {
			t.Run(name, func(t *testing.T) {
				eachWay(t, []testdb.Engine{engine}, func(t *testing.T, f *fixture, w way) {
					hook := afterCommit(func(context.Context) error { t.Error("a hook ran"); return nil })
					err := f.run(t.Context(), all(w.insert(1), swallow(hide(f, endings[engine.Name](t, f, w))),
						swallow(w.insert(2)), swallow(f.nest(w.insert(3))), swallow(f.insert(4)), hook))
					require.Error(t, err)
					f.requireRows()
					if engine.Name == "mariadb" && name != "ignored" {
						assert.True(t, transaction.IsConflict(err), err)
					}
					require.NoError(t, all(f.insert(5), f.nest(f.insert(6)))(t.Context()), "the pool is as it was")
					f.requireRows(5, 6)
				}, sharedWays, driverWays)
			})
		}
	}
}

func TestFailureThatLeavesTheTransactionOpenIsNoObstacle(t *testing.T) {
	eachWay(t, []testdb.Engine{testdb.SQLite, testdb.MariaDB}, func(t *testing.T, f *fixture, w way) {
		require.NoError(t, f.run(t.Context(), all(w.insert(1), swallow(w.insert(1)), w.insert(2))))
		f.requireRows(1, 2)
	}, sharedWays, driverWays)

	eachWay(t, []testdb.Engine{testdb.SQLite}, func(t *testing.T, f *fixture, w way) {
		require.NoError(t, f.run(t.Context(), all(w.insert(1), expect(t, context.DeadlineExceeded, interrupted(w.exec(endless))), w.insert(2))))
		f.requireRows(1, 2)
	}, sharedWays, freshWay)
}

func TestSwallowedErrorOnPostgreSQLIsACleanRollback(t *testing.T) {
	eachWay(t, []testdb.Engine{testdb.Postgres}, func(t *testing.T, f *fixture, w way) {
		for _, last := range []work{w.insert(2), swallow(w.insert(2))} {
			err := f.run(t.Context(), all(w.insert(1), swallow(w.insert(1)), last))
			require.ErrorContains(t, err, "duplicate key")
			require.NotErrorIs(t, err, transaction.ErrCommit)
		}
		f.requireRows()
	}, sharedWays)
}

func TestImplicitCommitOnMariaDB(t *testing.T) {
	eachWay(t, []testdb.Engine{testdb.MariaDB}, func(t *testing.T, f *fixture, w way) {
		require.NoError(t, f.run(t.Context(), all(w.insert(1), w.exec("CREATE TABLE one (n INT)"), w.insert(2))))
		f.requireRows(1, 2)

		err := f.run(t.Context(), all(w.insert(3), w.exec("CREATE TABLE two (n INT)"), w.insert(4), fail))
		require.ErrorIs(t, err, errBoom)
		require.ErrorIs(t, err, transaction.ErrCommit, "it must not pass for a clean rollback")
		f.requireRows(1, 2, 3)
	}, sharedWays, freshWay)
}

func TestTransactionCannotBeEndedByHand(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	db := f.aware()
	require.ErrorContains(t, f.run(t.Context(), all(on(db).insert(1), on(db).exec("COMMIT"))), "by hand")
	require.ErrorContains(t, f.run(t.Context(), all(on(db).insert(1), swallow(func(ctx context.Context) error {
		return transaction.SQL(ctx, db).(*sql.Tx).Commit()
	}))), "by hand")
	f.requireRows()
}

func TestContextThatOutlivesARollback(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		var kept context.Context
		keep := func(ctx context.Context) error { kept = ctx; return nil }
		refused := func(context.Context) error {
			batch := &transaction.Batch[int]{Flush: func(context.Context, []int) error { t.Error("flushed"); return nil }}
			for _, late := range []work{w.insert(1), w.count, f.nest(explode), savepoint(explode), add(batch, 1), transaction.Err} {
				require.ErrorIs(t, beside(kept, late)(kept), sql.ErrTxDone)
			}
			transaction.AfterCommit(kept, func(context.Context) error { t.Error("a hook ran"); return nil })
			return nil
		}
		inQuery := func(ctx context.Context) error { _, err := f.Reading.Handle(ctx, keep); return err }
		for _, tree := range []work{all(keep, fail), all(f.nest(keep), fail), all(inQuery, fail), all(swallow(f.nest(keep, fail)), refused)} {
			require.ErrorIs(t, f.run(t.Context(), tree), errBoom)
			require.NoError(t, refused(kept))
		}
		require.NoError(t, f.run(t.Context(), all(w.insert(2), swallow(savepoint(keep, fail)), refused)))
		require.NoError(t, refused(kept))

		require.NoError(t, w.insert(3)(nested.Detach(kept)))
		f.requireRows(2, 3)
	}, sharedWays, freshWay)
}

func TestHookMayUseTheContextOfARolledBackCall(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	require.ErrorIs(t, f.run(t.Context(), func(captured context.Context) error {
		transaction.AfterEnd(captured, func(ctx context.Context, _ transaction.Outcome) error {
			return errors.Join(f.insert(1)(ctx), f.nest(f.insert(2))(captured))
		})
		return errBoom
	}), errBoom)
	f.requireRows(1, 2)
}

func TestSQLiteBusyIsAConflict(t *testing.T) {
	db := testdb.SQLite.Open(t)
	require.NoError(t, on(db).exec("CREATE TABLE items (n INTEGER PRIMARY KEY)")(t.Context()))
	w := on(transaction.NewQuerier(db))
	err := transaction.Run(t.Context(), transaction.SQLManager(db), nil, all(w.count, on(db).insert(1), w.insert(2)))
	assert.True(t, transaction.IsConflict(err), err)
	assert.False(t, transaction.IsConflict(on(db).insert(1)(t.Context())), "a duplicate key")
}

func TestStatementThatCommitsNothingLeavesADeadlockAConflict(t *testing.T) {
	eachWay(t, []testdb.Engine{testdb.MariaDB}, func(t *testing.T, f *fixture, w way) {
		err := f.run(t.Context(), all(w.insert(1), w.exec("CREATE TEMPORARY TABLE scratch (n INT)"), deadlock(t, f.db, w)))
		assert.True(t, transaction.IsConflict(err), err)
		f.requireRows()
	}, sharedWays, driverWays)
}

func TestImplicitCommitAfterAnUnseenFailureIsNoCleanRollback(t *testing.T) {
	f := newFixture(t, testdb.MariaDB)
	require.ErrorIs(t, f.run(t.Context(), all(f.insert(1), swallow(f.insert(1)), freshWay["SQL"](f).exec("CREATE TABLE more (n INT)"))), transaction.ErrCommit)
}

func TestRowsLeftOpenDoNotFailTheCommit(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		second := openItems(t, testdb.SQLite)
		require.NoError(t, f.run(t.Context(), all(w.insert(1), w.insert(2), func(ctx context.Context) error {
			_, err := w(ctx).QueryContext(context.WithoutCancel(ctx), "SELECT n FROM items") //nolint:rowserrcheck,sqlclosecheck // the mistake under test
			return errors.Join(err, transaction.Run(ctx, transaction.SQLManager(second), nil, insertInto(second, 1)))
		})))
		f.requireRows(1, 2)
	}, sharedWays, driverWays)
}

func TestIsConflictOfAnErrorThatEmbedsANilPointer(t *testing.T) {
	type invoice struct{ Number uint16 }
	type MySQLError struct {
		*invoice
		error
	}
	assert.False(t, transaction.IsConflict(MySQLError{error: errBoom}))
}
