package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// binding is the manager that a transaction really comes from, and its own Tx. Those differ from
// the contributor's when that manager routes to another, or wraps it.
type binding struct {
	bound Manager
	inner Tx
}

// beginContext is the context of one call of Manager.Begin, through which the tree and [Bind] talk.
type beginContext struct {
	context.Context
	tree     *tree
	boundary *boundary
	only     Manager // if set, no other may begin

	binding
	declined bool
	existing *database // why it was declined, if the tree has that database already

	begun database // the result, once Begin has succeeded
}

type beginKey struct{}

func (b *beginContext) Value(key any) any {
	if _, ok := key.(beginKey); ok {
		return b
	}
	return b.Context.Value(key)
}

func (b *beginContext) String() string { return "transaction.Begin" }

var errDeclined = errors.New("transaction: no new transaction is needed on this database")

// Bind is for adapters. The Begin method of a driver's manager returns Bind(ctx, itself, begin).
// [Current] and [Acquire] then find the transaction under that manager, even if the application
// has put a manager of its own in front, such as one that routes by tenant.
func Bind(ctx context.Context, manager Manager, begin func() (Tx, error)) (Tx, error) {
	b, ok := ctx.Value(beginKey{}).(*beginContext)
	if !ok || b.bound != nil {
		return begin()
	}
	if b.existing = b.tree.transactionOf(manager); b.existing != nil || b.only != nil && b.only != manager {
		b.declined = true
		return nil, errDeclined
	}
	tx, err := b.boundary.whileWaiting(ctx, manager, begin)
	if err == nil {
		b.binding = binding{manager, tx}
	}
	return tx, err
}

// beginFirst begins the transaction of the tree's owner.
func (t *tree) beginFirst(ctx context.Context) error {
	t.firstBegin = beginContext{tree: t, boundary: t.owner}
	_, err := t.begin(ctx, &t.firstBegin, nil)
	return err
}

// enlist makes sure that the tree has a transaction for the nested handler of b.
func (t *tree) enlist(ctx context.Context, b *boundary, under *savepoint) (err error) {
	db := t.transactionOf(b.manager)
	if db == nil {
		db, err = t.begin(ctx, &beginContext{tree: t, boundary: b}, under)
	}
	if err != nil {
		return err
	}
	return db.admit(b.options)
}

// route returns a transaction on the database of manager, if a manager of the tree routes there
// for ctx. That is how a nested command for another tenant gets its transaction. Only a manager
// that has returned another's Tx as it was is asked: one that wraps it may hold something, such as
// a lock, that a second Begin would wait for.
func (t *tree) route(ctx context.Context, s *scope, manager Manager) (*database, error) {
	router := t.find(func(db *database) bool { return db.bound != nil && db.bound != db.manager && db.tx == db.inner })
	if router == nil {
		return nil, nil
	}
	db, err := t.begin(ctx, &beginContext{tree: t, boundary: router.begunBy, only: manager}, s.savepoint)
	if db == nil || db.bound != manager {
		return nil, err
	}
	return db, nil
}

func (t *tree) begin(ctx context.Context, b *beginContext, under *savepoint) (*database, error) {
	t.beginMu.Lock()
	defer t.beginMu.Unlock()
	manager, options := b.boundary.manager, b.boundary.options
	if db := t.transactionOf(manager); db != nil && b.only == nil {
		return db, nil
	}
	b.Context = ctx
	tx, err := manager.Begin(b, options)
	switch {
	case b.declined && err != nil:
		return b.existing, nil
	case err != nil:
		return nil, fmt.Errorf("transaction: begin: %w", err)
	}
	b.begun = database{manager: manager, options: options, tx: tx, binding: b.binding, begunBy: b.boundary}
	db := &b.begun
	if conn, ok := db.inner.(*sqlTx); ok {
		conn.tree, conn.db = t, db
	}
	b.boundary.countHeld(db, 1)
	if err := t.add(db, under); err != nil {
		return nil, joinErrors(err, db.end(context.WithoutCancel(ctx), Tx.Rollback))
	}
	return db, nil
}

func (t *tree) add(db *database, under *savepoint) error {
	t.connLock.Lock()
	defer t.connLock.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(under); err != nil {
		return err
	}
	t.databases = append(t.databases, db)
	t.noteWrite(db, under, nil)
	return nil
}

// admit checks that the transaction is at least as strict as a call that joins it needs.
func (db *database) admit(want sql.TxOptions) error {
	switch {
	case want.Isolation > db.options.Isolation:
		return fmt.Errorf("%w: the nested call needs isolation level %v and the open transaction has %v: "+
			"ask for that level in the outermost command", ErrCannotJoin, want.Isolation, db.options.Isolation)
	case db.options.ReadOnly && !want.ReadOnly:
		return fmt.Errorf("%w: the open transaction is read-only and the nested call is not: "+
			"make the outermost command writable", ErrCannotJoin)
	}
	return nil
}
