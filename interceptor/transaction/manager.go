package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"
)

// Manager is for adapters. It begins transactions on one database. Implement it to use a driver other than
// database/sql, or to pick another manager by the context, such as the tenant's. Managers are compared with ==, and
// equal ones must stand for the same database.
//
// A manager that calls [Bind] may also have the method MaxConnections() int, the size of its pool.
// A long wait for a connection is then logged with the handlers that hold them.
type Manager interface {
	// Begin gives up if ctx is cancelled before the transaction has begun. After
	// that, ctx has no hold on the transaction: only Commit or Rollback ends it.
	Begin(ctx context.Context, options sql.TxOptions) (Tx, error)
}

// Tx is for adapters. It is a transaction, or a savepoint in one. Exactly one of Commit and Rollback is called, with
// a context that is never cancelled. Either must release the transaction's connection before it returns, even if it
// fails.
//
// A transaction may also have the method Check(context.Context) error, which says why it can no
// longer commit. All the databases of a tree are asked before any of them commits.
type Tx interface {
	Commit(ctx context.Context) error
	Rollback(ctx context.Context) error

	// Savepoint sets a savepoint. Commit on the result releases it, and Rollback
	// undoes what has been written since.
	Savepoint(ctx context.Context) (Tx, error)
}

// Current is for adapters. It returns the transaction that manager began for this call tree. For a context that has
// outlived a rollback, that is the transaction which has ended. A driver's counterpart of [SQL] can be built on it,
// and [Acquire] makes one that is safe for goroutines.
func Current(ctx context.Context, manager Manager) (Tx, bool) {
	s, _ := scopeOf(ctx)
	if s == nil {
		return nil, false
	}
	t := s.tree
	db := t.transactionOf(manager)
	if db == nil {
		return nil, false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.used = true; db.bound != manager { // its statements may not come through Acquire
		t.exposed = true
		t.noteWrite(db, s.savepoint, nil)
	}
	return db.txOf(manager), true
}

func (db *database) txOf(manager Manager) Tx {
	if db.bound == manager {
		return db.inner
	}
	return db.tx
}

func checkManager(manager Manager) error {
	switch {
	case manager == nil || manager == Manager(sqlManager{}):
		return errors.New("its database is nil: open the database before passing it")
	case !reflect.ValueOf(manager).Comparable():
		return fmt.Errorf("its manager, a %T, is not comparable: pass a pointer", manager)
	}
	return nil
}
