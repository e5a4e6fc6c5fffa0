package transaction

import (
	"context"
	"database/sql"
)

// Manager begins transactions on one database. Implement it to use a driver
// other than database/sql. Managers are compared with ==, and equal ones must
// stand for the same database.
type Manager interface {
	// Begin gives up if ctx is cancelled before the transaction has begun. After
	// that, ctx has no hold on the transaction: only Commit or Rollback ends it.
	Begin(ctx context.Context, options sql.TxOptions) (Tx, error)
}

// Tx is a transaction, or a savepoint in one. Exactly one of Commit and Rollback
// is called, with a context that is never cancelled. Either must release the
// transaction's connection before it returns, even if it fails.
type Tx interface {
	Commit(ctx context.Context) error
	Rollback(ctx context.Context) error

	// Savepoint sets a savepoint. Commit on the result releases it, and Rollback
	// undoes what has been written since.
	Savepoint(ctx context.Context) (Tx, error)
}

// Current returns the transaction that manager began for this call tree. It is
// what a driver's counterpart of [SQL] is built on.
func Current(ctx context.Context, manager Manager) (Tx, bool) {
	u := unitOf(ctx)
	if u == nil {
		return nil, false
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if p := u.find(manager); p != nil {
		return p.tx, true
	}
	return nil, false
}

// Active reports whether ctx is inside a transaction, on any database.
func Active(ctx context.Context) bool { return unitOf(ctx) != nil }
