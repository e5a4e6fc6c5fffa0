package transaction_test

import (
	"context"
	"testing"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/transaction/transactiontest"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func TestSQLManagerConforms(t *testing.T) {
	for _, engine := range []testdb.Engine{testdb.SQLite, testdb.Postgres, testdb.MariaDB} {
		t.Run(engine.Name, func(t *testing.T) {
			transactiontest.Run(t, func(t *testing.T) transactiontest.Database {
				db := openItems(t, engine)
				return transactiontest.Database{
					Manager: transaction.SQLManager(db),
					Insert:  func(ctx context.Context, n int) error { return insertInto(db, n)(ctx) },
					List:    func(ctx context.Context) ([]int, error) { return listItems(ctx, db) },
				}
			})
		})
	}
}
