package transaction_test

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// way is one way to reach the transaction of a context.
type way func(context.Context) transaction.Querier

func (w way) exec(statement string) work {
	return func(ctx context.Context) error {
		_, err := w(ctx).ExecContext(ctx, statement)
		return err
	}
}

func (w way) insert(n int) work { return w.exec(fmt.Sprintf("INSERT INTO items VALUES (%d)", n)) }

func (w way) count(ctx context.Context) error {
	return w(ctx).QueryRowContext(ctx, "SELECT count(*) FROM items").Scan(new(int))
}

func on(q transaction.Querier) way { return func(context.Context) transaction.Querier { return q } }

func (f *fixture) aware() *sql.DB {
	db := transaction.Aware(f.db)
	f.t.Cleanup(func() { require.NoError(f.t, db.Close()) })
	return db
}

// sharedWays are those through which goroutines can share a transaction.
var sharedWays = map[string]func(*fixture) way{
	"Aware":      func(f *fixture) way { return on(f.aware()) },
	"NewQuerier": func(f *fixture) way { return on(transaction.NewQuerier(f.db)) },
	"SQL of an aware pool": func(f *fixture) way {
		db := f.aware()
		return func(ctx context.Context) transaction.Querier { return transaction.SQL(ctx, db) }
	},
}

var driverWays = map[string]func(*fixture) way{
	"SQL": func(f *fixture) way {
		return func(ctx context.Context) transaction.Querier { return transaction.SQL(ctx, f.db) }
	},
	"a kept *sql.Tx": func(f *fixture) way {
		var kept transaction.Querier
		return func(ctx context.Context) transaction.Querier {
			if kept == nil {
				kept = transaction.SQL(ctx, f.db)
			}
			return kept
		}
	},
}

// freshWay leaves out the kept *sql.Tx, which serves one transaction only.
var freshWay = map[string]func(*fixture) way{"SQL": driverWays["SQL"]}

var engines = []testdb.Engine{testdb.SQLite, testdb.Postgres, testdb.MariaDB}

func eachWay(t *testing.T, engines []testdb.Engine, test func(*testing.T, *fixture, way), sets ...map[string]func(*fixture) way) {
	t.Helper()
	for _, engine := range engines {
		for _, set := range sets {
			for name, open := range set {
				t.Run(engine.Name+"/"+name, func(t *testing.T) {
					f := newFixture(t, engine)
					test(t, f, open(f))
				})
			}
		}
	}
}

// beside runs w on another goroutine with the context that beside itself is given, and waits for it.
func beside(ctx context.Context, w work) work {
	return func(context.Context) error {
		done := make(chan error)
		go func() { done <- w(ctx) }()
		return <-done
	}
}

func expect(t *testing.T, target error, w work) work {
	return func(ctx context.Context) error {
		t.Helper()
		require.ErrorIs(t, w(ctx), target)
		return nil
	}
}
