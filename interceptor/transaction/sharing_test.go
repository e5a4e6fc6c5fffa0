package transaction_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// eachRow calls fn for the first column of each row, while the rows are open.
func (w way) eachRow(ctx context.Context, query string, fn func(n int) error) (err error) {
	rows, err := w(ctx).QueryContext(ctx, query)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	for rows.Next() {
		var n int
		if err := rows.Scan(&n, new(any)); err != nil {
			return err
		}
		if err := fn(n); err != nil {
			return err
		}
	}
	return rows.Err()
}

func TestGoroutinesShareTheTransaction(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		branches := func(ctx context.Context) error {
			var wg sync.WaitGroup
			for n := range 6 {
				wg.Go(func() {
					assert.NoError(t, savepoint(f.nest(w.count, w.insert(n)))(ctx))
					assert.NoError(t, w.eachRow(ctx, "SELECT n, n FROM items", func(int) error { return w.count(ctx) }))
				})
			}
			wg.Wait()
			return nil
		}
		require.ErrorIs(t, f.run(t.Context(), all(branches, fail)), errBoom)
		f.requireRows()
		require.NoError(t, f.run(t.Context(), branches))
		f.requireRows(0, 1, 2, 3, 4, 5)
	}, sharedWays)
}

func TestWriteWhileRowsAreOpen(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		require.NoError(t, f.run(t.Context(), all(w.insert(1), w.insert(2), func(ctx context.Context) error {
			return w.eachRow(ctx, "SELECT n, n FROM items", func(n int) error { return all(f.insert(10+n), w.insert(20+n))(ctx) })
		})))
		f.requireRows(1, 2, 11, 12, 21, 22)
	}, sharedWays)
}

func TestLimitOnRowsInMemory(t *testing.T) {
	sqlite := newFixture(t, testdb.SQLite) // which needs no refusal
	require.NoError(t, sqlite.run(t.Context(), func(ctx context.Context) error {
		w := on(transaction.NewQuerier(sqlite.db))
		return w.eachRow(ctx, "SELECT column1, zeroblob(40 << 20) FROM (VALUES (1), (2), (3), (4))", func(n int) error { return w.insert(n)(ctx) })
	}))
	sqlite.requireRows(1, 2, 3, 4)

	f := newFixture(t, testdb.Postgres)
	w, read := on(f.aware()), 0
	const megabytes = "SELECT n, repeat('x', 1 << 20) FROM generate_series(1, 80) n"
	require.NoError(t, f.run(t.Context(), func(ctx context.Context) error {
		return w.eachRow(ctx, megabytes, func(n int) error {
			read++
			require.Equal(t, read, n)
			switch n {
			case 1:
				require.ErrorContains(t, w.insert(n)(ctx), "64 MiB")
			case 70:
				return w.insert(n)(ctx)
			}
			return nil
		})
	}))
	assert.Equal(t, 80, read, "the refusal cost no row")
	f.requireRows(70)
}

func TestSavepointAndOtherGoroutines(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		around := func(other work) work { // other runs while a savepoint is open, which then fails
			return func(ctx context.Context) error { return swallow(savepoint(w.insert(1), beside(ctx, other), fail))(ctx) }
		}
		for _, write := range []work{w.insert(2), f.insert(2), savepoint(w.insert(2)), func(ctx context.Context) error {
			return w(ctx).QueryRowContext(ctx, "INSERT INTO items VALUES (2) RETURNING n").Scan(new(int))
		}} {
			require.ErrorContains(t, f.run(t.Context(), around(write)), "overlapped")
		}
		require.ErrorIs(t, f.run(t.Context(), around(swallow(f.nest(fail)))), transaction.ErrNestedFailure, "the other's failure was forgiven")
		f.requireRows()

		require.NoError(t, f.run(t.Context(), around(all(w.count, afterCommit(f.insert(3))))), "a read and a hook lose nothing")
		f.requireRows(3)

		require.NoError(t, f.run(t.Context(), all(w.insert(4), swallow(savepoint(func(ctx context.Context) error {
			return all(beside(ctx, f.nest(w.insert(5), fail)))(ctx) // a goroutine of the savepoint's own
		})))))
		f.requireRows(3, 4)
	}, sharedWays)
}

func TestSavepointWhoseCallbackKeepsTheOuterContext(t *testing.T) {
	eachWay(t, engines, func(t *testing.T, f *fixture, w way) {
		require.NoError(t, f.run(t.Context(), all(w.insert(1), func(outer context.Context) error {
			return expect(t, errBoom, savepoint(func(context.Context) error {
				return all(w.insert(2), afterCommit(f.insert(3)), f.nest(w.insert(4), fail))(outer)
			}))(outer)
		}, w.insert(5))))
		f.requireRows(1, 5)
	}, sharedWays, driverWays)
}

func begin(ctx context.Context, t *testing.T, db *sql.DB, statements ...string) *sql.Tx {
	t.Helper()
	tx, err := db.BeginTx(ctx, nil)
	require.NoError(t, err)
	for _, s := range statements {
		var n int
		if _, err := fmt.Sscan(s, &n); err == nil {
			s = fmt.Sprintf("INSERT INTO items VALUES (%d)", n)
		}
		require.NoError(t, on(tx).exec(s)(t.Context()), "its statements need not have the command's context")
	}
	return tx
}

func TestBeginTxInsideACommandIsASavepoint(t *testing.T) {
	for name, c := range map[string]struct {
		work func(ctx context.Context, t *testing.T, db *sql.DB) error
		rows []int
		err  string
	}{
		"one after another": {rows: []int{1}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			return errors.Join(begin(ctx, t, db, "1").Commit(), begin(ctx, t, db, "2").Rollback())
		}},
		"undone with the command": {err: "boom", work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			return errors.Join(begin(ctx, t, db, "1").Commit(), errBoom)
		}},
		"the older commits first": {rows: []int{1}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			older, newer := begin(ctx, t, db, "1"), begin(ctx, t, db, "2")
			return errors.Join(older.Commit(), newer.Rollback())
		}},
		"the older rolls back under one that has not written": {rows: []int{3}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			older, newer := begin(ctx, t, db, "1"), begin(ctx, t, db)
			return errors.Join(older.Rollback(), on(newer).insert(2)(ctx), newer.Rollback(), on(db).insert(3)(ctx))
		}},
		"one that has only read rolls back over a write": {rows: []int{1}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			reader := begin(ctx, t, db)
			return errors.Join(on(reader).count(ctx), on(db).insert(1)(ctx), reader.Rollback())
		}},
		"a rollback over another's write": {err: "overlapped", work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			older := begin(ctx, t, db, "1")
			require.NoError(t, begin(ctx, t, db, "2").Commit())
			require.Error(t, older.Rollback())
			require.ErrorIs(t, on(db).insert(3)(ctx), sql.ErrTxDone)
			return nil
		}},
		"savepoints by name": {rows: []int{1, 4}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			return begin(ctx, t, db, "1", "SAVEPOINT a", "2", "SAVEPOINT b", "ROLLBACK TO SAVEPOINT a", "3", "rollback to a", "4", "RELEASE SAVEPOINT a").Commit()
		}},
		"a named savepoint rolls back over another's write": {err: "overlapped", work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			tx := begin(ctx, t, db, "SAVEPOINT a", "1")
			require.NoError(t, on(db).insert(2)(ctx))
			require.Error(t, on(tx).exec("ROLLBACK TO SAVEPOINT a")(ctx))
			require.ErrorIs(t, tx.Commit(), sql.ErrTxDone)
			return nil
		}},
		"its context ends": {rows: []int{2}, work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			own, cancel := context.WithCancel(ctx)
			begin(own, t, db, "1")
			cancel()
			return on(db).insert(2)(ctx)
		}},
		"left open": {err: "still open", work: func(ctx context.Context, t *testing.T, db *sql.DB) error {
			tx := begin(context.WithoutCancel(ctx), t, db, "1")
			t.Cleanup(func() { require.ErrorIs(t, tx.Commit(), sql.ErrTxDone) })
			return nil
		}},
	} {
		t.Run(name, func(t *testing.T) {
			onEachEngine(t, func(t *testing.T, f *fixture) {
				db := f.aware()
				if err := f.run(t.Context(), func(ctx context.Context) error { return c.work(ctx, t, db) }); c.err == "" {
					require.NoError(t, err)
				} else {
					require.ErrorContains(t, err, c.err)
				}
				f.requireRows(c.rows...)
			})
		})
	}
}

func TestBeginTxNeverGetsLessIsolationThanItAskedFor(t *testing.T) {
	f := newFixture(t, testdb.Postgres)
	db := f.aware()
	at := func(level sql.IsolationLevel) work {
		return func(ctx context.Context) error {
			tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: level})
			if err != nil {
				return err
			}
			return tx.Commit()
		}
	}
	require.NoError(t, f.run(t.Context(), at(sql.LevelReadCommitted)))
	require.ErrorIs(t, f.run(t.Context(), at(sql.LevelSerializable)), transaction.ErrCannotJoin)
	require.NoError(t, f.Serializable.Handle(t.Context(), at(sql.LevelSerializable)))
}

func TestSQLIsATransactionOfThePoolItWasGiven(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		for _, db := range []*sql.DB{f.db, f.aware()} {
			statement, err := db.PrepareContext(t.Context(), "INSERT INTO items VALUES (1)")
			require.NoError(t, err)
			defer func() { require.NoError(t, statement.Close()) }()
			require.Equal(t, errBoom, f.run(t.Context(), all(func(ctx context.Context) error {
				_, err := transaction.SQL(ctx, db).(*sql.Tx).StmtContext(ctx, statement).ExecContext(ctx) //nolint:sqlclosecheck // it ends with the transaction
				return err
			}, fail)))
			f.requireRows()
		}
	})
}
