package pgxtx_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

var errGiveUp = errors.New("give up")

// command runs fn as a command. Its deadline turns a wait for a second connection into a failure.
func (db database) command(t *testing.T, fn func(ctx context.Context, tx pgx.Tx) error) error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	return transaction.Run(ctx, pgxtx.Manager(db.Pool), nil, func(ctx context.Context) error {
		return fn(ctx, pgxtx.SQL(ctx, db.Pool).(pgx.Tx))
	})
}

func (db database) requireItems(t *testing.T, want ...int) {
	t.Helper()
	got, err := db.list(t.Context())
	require.NoError(t, err)
	require.Equal(t, append([]int{}, want...), got)
}

func execIn(ctx context.Context, tx pgx.Tx, statement string) error {
	_, err := tx.Exec(ctx, statement)
	return err
}

// elsewhere runs fn on another goroutine, and waits for it.
func elsewhere(fn func() error) error {
	done := make(chan error)
	go func() { done <- fn() }()
	return <-done
}

// requireSameAsPgx plays on pgx's own transaction, where pause does nothing. It then plays in a
// command once for each pause, with a statement there that forces the results into memory.
func (db database) requireSameAsPgx(t *testing.T, play func(ctx context.Context, tx pgx.Tx, pause func()) []any) {
	t.Helper()
	own, err := db.Begin(t.Context())
	require.NoError(t, err)
	pauses := 0
	want := func() []any {
		defer func() { require.NoError(t, own.Rollback(t.Context())) }()
		return play(t.Context(), own, func() { pauses++ })
	}()

	for at := range pauses + 1 { // 0 is never
		var got []any
		require.ErrorIs(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
			n := 0
			got = play(ctx, tx, func() {
				if n++; n == at {
					if err := execIn(ctx, tx, "SELECT 1"); err != nil {
						require.Equal(t, "25P02", stateOf(t, err), "only a failed query may stop it")
					}
				}
			})
			return errGiveUp
		}), errGiveUp)
		require.Equal(t, want, got, "interrupted at pause %d", at)
	}
}

func described(err error) string { return fmt.Sprintf("%T: %v", err, err) }

func TestGoroutinesShareATransaction(t *testing.T) {
	db := open(t, "1")
	for _, result := range []error{errGiveUp, nil} {
		require.ErrorIs(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
			var wg sync.WaitGroup
			for g := range 8 {
				wg.Go(func() {
					rows, _ := tx.Query(ctx, "SELECT generate_series($1::int, $1 + 9)", 10*g)
					var n int
					_, err := pgx.ForEachRow(rows, []any{&n}, func() error {
						var b pgx.Batch
						b.Queue("SELECT n FROM items WHERE n = $1", n).QueryRow(func(row pgx.Row) error { return row.Scan(new(int)) })
						return errors.Join(db.insert(ctx, n), tx.SendBatch(ctx, &b).Close())
					})
					assert.NoError(t, err)
				})
			}
			wg.Wait()
			return result
		}), result)
		items, err := db.list(t.Context())
		require.NoError(t, err)
		assert.Len(t, items, map[error]int{nil: 80}[result])
	}
}

func TestWriteWhileRowsAreOpen(t *testing.T) {
	db := open(t, "1")
	require.NoError(t, db.exec(t.Context(), "INSERT INTO items VALUES (1), (2), (3)"))
	require.NoError(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		rows, _ := tx.Query(ctx, "SELECT n FROM items")
		var n int
		_, err := pgx.ForEachRow(rows, []any{&n}, func() error { return db.insert(ctx, 10*n) })
		return err
	}))
	db.requireItems(t, 1, 2, 3, 10, 20, 30)
}

func TestRowsFromMemoryMatchLiveOnes(t *testing.T) {
	type record struct {
		N     int
		Text  *string
		Bytes []byte
		List  []int32
		Doc   map[string]any
		At    time.Time
		Other any
	}
	const columns = `SELECT n, nullif(repeat('é', n - 1), 'é') AS text, CASE WHEN n <> 2 THEN decode(repeat('ff', n - 1), 'hex') END AS bytes,
		ARRAY[n, 2] AS list, jsonb_build_object('n', n) AS doc, to_timestamp(n) AS at, '0/1'::pg_lsn AS other FROM generate_series(1, 4) n`
	queries := map[string]string{
		"many types":     columns,
		"no rows":        columns + " WHERE false",
		"fails half-way": columns + " WHERE 6 / (3 - n) > 0",
		"fails at once":  "SELECT missing",
		"a write":        "INSERT INTO items SELECT generate_series(1, 3) RETURNING n",
	}
	readers := map[string]pgx.RowToFunc[any]{
		"Values":    func(r pgx.CollectableRow) (any, error) { return r.Values() },
		"RawValues": func(r pgx.CollectableRow) (any, error) { return fmt.Sprintf("%#v", r.RawValues()), nil },
		"by name":   func(r pgx.CollectableRow) (any, error) { return pgx.RowToStructByNameLax[record](r) },
		"by place":  func(r pgx.CollectableRow) (any, error) { return pgx.RowToStructByPos[record](r) },
		"map":       func(r pgx.CollectableRow) (any, error) { return pgx.RowToMap(r) },
		"one value": func(r pgx.CollectableRow) (any, error) { return pgx.RowTo[int](r) },
		"NULL into a string": func(r pgx.CollectableRow) (any, error) {
			var text string
			err := r.Scan(nil, &text, nil, nil, nil, nil, nil)
			return text, err
		},
	}
	db := open(t, "1")
	for name, query := range queries {
		for how, read := range readers {
			t.Run(name+"/"+how, func(t *testing.T) {
				for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheStatement, pgx.QueryExecModeSimpleProtocol} {
					db.requireSameAsPgx(t, func(ctx context.Context, tx pgx.Tx, pause func()) (seen []any) {
						rows, err := tx.Query(ctx, query, mode)
						if seen = append(seen, described(err)); err == nil { // pgx panics otherwise
							seen = append(seen, fmt.Sprint(rows.FieldDescriptions()))
						}
						pause()
						_, err = pgx.CollectRows(rows, func(r pgx.CollectableRow) (any, error) {
							pause()
							value, err := read(r)
							seen = append(seen, value)
							return value, err
						})
						return append(seen, described(err), described(rows.Err()), rows.CommandTag().String(), rows.Next())
					})
				}
			})
		}
	}
}

func TestQueryRowMatchesPgx(t *testing.T) {
	db := open(t, "1")
	for _, query := range []string{"SELECT generate_series(1, 3)", "SELECT 1 WHERE false", "SELECT NULL::int", "SELECT 1, 2",
		"SELECT missing", "SELECT 6 / (3 - n) FROM generate_series(1, 4) n"} {
		db.requireSameAsPgx(t, func(ctx context.Context, tx pgx.Tx, pause func()) []any {
			row, n := tx.QueryRow(ctx, query), 0
			pause()
			err := row.Scan(&n)
			return []any{query, n, described(err)}
		})
	}
}

func TestCopyFromRowsOfTheSameTransaction(t *testing.T) {
	db := open(t, "1")
	copyOf := func(query string) func(context.Context, pgx.Tx) error {
		return func(ctx context.Context, tx pgx.Tx) error {
			rows, err := tx.Query(ctx, query)
			require.NoError(t, err)
			defer rows.Close()
			_, _ = tx.CopyFrom(ctx, pgx.Identifier{"items"}, []string{"n"}, rows) // the command must notice by itself
			return nil
		}
	}
	require.NoError(t, db.command(t, copyOf("SELECT generate_series(1, 3)")))
	require.NoError(t, db.command(t, copyOf("SELECT n + 10 FROM items")))
	assert.Equal(t, "23505", stateOf(t, db.command(t, copyOf("SELECT generate_series(13, 50000)"))))
	assert.Equal(t, "22012", stateOf(t, db.command(t, copyOf("SELECT 600 / (3 - n) FROM generate_series(1, 4) n"))))
	db.requireItems(t, 1, 2, 3, 11, 12, 13)
}

const seventyMiB = "SELECT n, repeat('x', 1 << 20) FROM generate_series(1, 70) n"

func TestTooManyOpenRowsRefuseTheNewStatement(t *testing.T) {
	db := open(t, "1")
	require.NoError(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		rows, _ := tx.Query(ctx, seventyMiB)
		var n, read int
		var text []byte
		tag, err := pgx.ForEachRow(rows, []any{&n, &text}, func() error {
			read++
			require.Equal(t, []int{read, 1 << 20}, []int{n, len(text)})
			switch read {
			case 1, 2:
				require.ErrorContains(t, db.insert(ctx, n), "more than 64 MiB")
			case 68: // the rest fits
				return db.insert(ctx, n)
			}
			return nil
		})
		assert.Equal(t, []any{70, "SELECT 70"}, []any{read, tag.String()})
		return err
	}))
	db.requireItems(t, 68)
}

func TestSwallowedFailureFailsTheCommandWithItsCause(t *testing.T) {
	db := open(t, "1")
	const duplicate = "INSERT INTO items VALUES (1) RETURNING n"
	for name, swallow := range map[string]func(context.Context, pgx.Tx){
		"Exec":           func(ctx context.Context, tx pgx.Tx) { _ = execIn(ctx, tx, duplicate) },
		"QueryRow":       func(ctx context.Context, tx pgx.Tx) { _ = tx.QueryRow(ctx, duplicate).Scan(new(int)) },
		"rows left open": func(ctx context.Context, tx pgx.Tx) { _ = tx.QueryRow(ctx, duplicate) },
		"then another statement": func(ctx context.Context, tx pgx.Tx) {
			_ = execIn(ctx, tx, duplicate)
			assert.ErrorContains(t, db.insert(ctx, 2), "duplicate key")
		},
		"then a statement that is never sent": func(ctx context.Context, tx pgx.Tx) {
			_ = execIn(ctx, tx, duplicate)
			cancelled, cancel := context.WithCancel(ctx)
			cancel()
			_ = db.insert(cancelled, 2)
		},
		"then a deferred Rollback": func(ctx context.Context, tx pgx.Tx) {
			_ = pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { _ = execIn(ctx, tx, duplicate); return nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			err := db.command(t, func(ctx context.Context, tx pgx.Tx) error {
				require.NoError(t, db.insert(ctx, 1))
				swallow(ctx, tx)
				return nil
			})
			db.requireItems(t)
			require.NotErrorIs(t, err, transaction.ErrCommit)
			require.ErrorContains(t, err, "duplicate key")
			assert.Equal(t, "23505", stateOf(t, err))
		})
	}
}

func TestGoroutineThatOutlivesARollback(t *testing.T) {
	db := open(t, "1")
	var late func() error
	require.ErrorIs(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		ctx = context.WithoutCancel(ctx)
		unread := tx.QueryRow(ctx, "SELECT 1")
		late = func() error {
			for _, q := range []pgxtx.Querier{tx, pgxtx.SQL(ctx, db.Pool), pgxtx.NewQuerier(db.Pool)} {
				const insert = "INSERT INTO items VALUES (1) RETURNING n"
				var b pgx.Batch
				b.Queue(insert)
				_, execErr := q.Exec(ctx, insert)
				_, copyErr := q.CopyFrom(ctx, pgx.Identifier{"items"}, []string{"n"}, pgx.CopyFromRows([][]any{{1}}))
				for n, err := range []error{execErr, copyErr, q.QueryRow(ctx, insert).Scan(new(int)), q.SendBatch(ctx, &b).Close()} {
					assert.ErrorIs(t, err, sql.ErrTxDone, "statement %d on a %T", n, q)
				}
			}
			return unread.Scan(new(int))
		}
		return errGiveUp
	}), errGiveUp)
	require.ErrorIs(t, elsewhere(late), sql.ErrTxDone)
	db.requireItems(t)
}

func TestCommandsTransactionCannotBeEndedByHand(t *testing.T) {
	db := open(t, "1")
	for _, end := range []func(pgx.Tx, context.Context) error{pgx.Tx.Commit, pgx.Tx.Rollback} {
		require.ErrorContains(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
			require.NoError(t, db.insert(ctx, 1))
			require.Error(t, end(tx, ctx))
			require.ErrorIs(t, db.insert(ctx, 2), sql.ErrTxDone)
			return nil
		}), "by hand")
	}
	db.requireItems(t)
}

// savepointFunc runs fn under a savepoint, and gives it the context and the transaction to write with.
type savepointFunc func(ctx context.Context, tx pgx.Tx, fn func(context.Context, pgx.Tx) error) error

var savepoints = map[string]savepointFunc{
	"Begin": func(ctx context.Context, tx pgx.Tx, fn func(context.Context, pgx.Tx) error) error {
		return pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return fn(ctx, tx) })
	},
	"Savepoint": func(ctx context.Context, tx pgx.Tx, fn func(context.Context, pgx.Tx) error) error {
		return transaction.Savepoint(ctx, func(ctx context.Context) error { return fn(ctx, tx) })
	},
}

func forEachSavepoint(t *testing.T, test func(*testing.T, database, savepointFunc)) {
	t.Helper()
	for name, within := range savepoints {
		t.Run(name, func(t *testing.T) { test(t, open(t, "1"), within) })
	}
}

func TestSavepointUndoesOnlyItsOwnWork(t *testing.T) {
	forEachSavepoint(t, func(t *testing.T, db database, within savepointFunc) {
		require.NoError(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
			require.NoError(t, within(ctx, tx, func(ctx context.Context, tx pgx.Tx) error {
				require.NoError(t, execIn(ctx, tx, "INSERT INTO items VALUES (1)"))
				assert.Equal(t, "23505", stateOf(t, within(ctx, tx, func(ctx context.Context, tx pgx.Tx) error {
					require.NoError(t, elsewhere(func() error { return execIn(ctx, tx, "INSERT INTO items VALUES (2)") }))
					return execIn(ctx, tx, "INSERT INTO items VALUES (1)")
				})))
				return nil
			}))
			return db.insert(ctx, 3)
		}))
		db.requireItems(t, 1, 3)
	})
}

func TestSavepointBesideAnotherGoroutinesWrite(t *testing.T) {
	forEachSavepoint(t, func(t *testing.T, db database, within savepointFunc) {
		overlap := func(result error) error {
			return db.command(t, func(outer context.Context, tx pgx.Tx) error {
				_ = within(outer, tx, func(ctx context.Context, tx pgx.Tx) error {
					require.NoError(t, execIn(ctx, tx, "INSERT INTO items VALUES (1)"))
					require.NoError(t, elsewhere(func() error { return db.insert(outer, 2) }))
					return result
				})
				_ = db.insert(outer, 3)
				return nil
			})
		}
		require.ErrorContains(t, overlap(errGiveUp), "overlapped")
		db.requireItems(t)
		require.NoError(t, overlap(nil))
		db.requireItems(t, 1, 2, 3)
	})
}

func TestSavepointsOfTwoGoroutinesEndInAnyOrder(t *testing.T) {
	forEachSavepoint(t, func(t *testing.T, db database, within savepointFunc) {
		require.NoError(t, db.command(t, func(outer context.Context, shared pgx.Tx) error {
			secondOpen, firstEnded, second := make(chan struct{}), make(chan struct{}), make(chan error)
			first := within(outer, shared, func(ctx context.Context, tx pgx.Tx) error {
				go func() {
					second <- within(outer, shared, func(ctx context.Context, tx pgx.Tx) error {
						close(secondOpen)
						<-firstEnded
						return execIn(ctx, tx, "INSERT INTO items VALUES (2)")
					})
				}()
				<-secondOpen
				return execIn(ctx, tx, "INSERT INTO items VALUES (1)")
			})
			close(firstEnded)
			return errors.Join(first, <-second)
		}))
		db.requireItems(t, 1, 2)
	})
}

// The command may fail or carry on, but must not commit what its savepoint has given up.
func TestFailedSavepointIsNeverCommitted(t *testing.T) {
	for name, hinder := range map[string]func(ctx context.Context, tx pgx.Tx, cancel func()){
		"its context has ended":  func(_ context.Context, _ pgx.Tx, cancel func()) { cancel() },
		"too many rows are open": func(ctx context.Context, tx pgx.Tx, _ func()) { _ = tx.QueryRow(ctx, seventyMiB) },
	} {
		t.Run(name, func(t *testing.T) {
			forEachSavepoint(t, func(t *testing.T, db database, within savepointFunc) {
				_ = db.command(t, func(outer context.Context, tx pgx.Tx) error {
					ctx, cancel := context.WithCancel(outer)
					defer cancel()
					require.Error(t, within(ctx, tx, func(ctx context.Context, tx pgx.Tx) error {
						require.NoError(t, execIn(ctx, tx, "INSERT INTO items VALUES (1)"))
						hinder(outer, tx, cancel)
						return errGiveUp
					}))
					return nil
				})
				db.requireItems(t)
			})
		})
	}
}

// On a pool, the writes of a transaction that is never committed are lost.
func TestBeginThatIsLeftOpenFailsTheCommand(t *testing.T) {
	db := open(t, "1")
	require.Error(t, db.command(t, func(ctx context.Context, tx pgx.Tx) error {
		nested, err := tx.Begin(ctx)
		require.NoError(t, err)
		require.NoError(t, execIn(ctx, nested, "INSERT INTO items VALUES (1)"))
		return nil
	}))
	db.requireItems(t)
}

type (
	tenantKey struct{}
	// byTenant routes to the database that the context holds.
	byTenant struct{}
)

func (byTenant) Begin(ctx context.Context, options sql.TxOptions) (transaction.Tx, error) {
	return pgxtx.Manager(ctx.Value(tenantKey{}).(database).Pool).Begin(ctx, options)
}

func TestManagerThatRoutesByTenant(t *testing.T) {
	a, b := open(t, "1"), open(t, "1")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	as := func(ctx context.Context, tenant database, fn func(context.Context) error) error {
		return transaction.Run(context.WithValue(ctx, tenantKey{}, tenant), byTenant{}, nil, fn)
	}
	for _, result := range []error{errGiveUp, nil} {
		a.requireItems(t)
		b.requireItems(t)
		require.ErrorIs(t, as(ctx, a, func(ctx context.Context) error {
			require.NoError(t, a.insert(ctx, 1))
			require.NoError(t, as(ctx, a, func(ctx context.Context) error { return a.insert(ctx, 2) }))
			require.NoError(t, as(ctx, b, func(ctx context.Context) error { return b.insert(ctx, 3) }))
			require.ErrorIs(t, transaction.Savepoint(ctx, func(ctx context.Context) error {
				return errors.Join(a.insert(ctx, 4), b.insert(ctx, 5), errGiveUp)
			}), errGiveUp)
			return result
		}), result)
	}
	a.requireItems(t, 1, 2)
	b.requireItems(t, 3)

	err := as(ctx, b, func(ctx context.Context) error { _ = b.insert(ctx, 3); return nil })
	require.NotErrorIs(t, err, transaction.ErrCommit)
	assert.Equal(t, "23505", stateOf(t, err))
}
