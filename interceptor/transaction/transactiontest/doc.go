// Package transactiontest is for adapters. It checks that a transaction.Manager keeps its contract:
//
//	func TestManager(t *testing.T) {
//		transactiontest.Run(t, func(t *testing.T) transactiontest.Database {
//			db := openEmptyTable(t)
//			return transactiontest.Database{Manager: newManager(db), Insert: db.insert, List: db.list}
//		})
//	}
package transactiontest
