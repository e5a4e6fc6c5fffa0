package transaction

import (
	"context"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqltext"
)

// Acquire is for adapters. It returns the transaction in which to run one statement on the database
// of manager, or nil to run it on the pool. The caller then has the transaction to itself, until it
// calls release. query tells a read from a write, and may be "" for any write.
//
// It fails with an error that wraps sql.ErrTxDone if the transaction has ended, or if ctx has
// outlived a rollback.
func Acquire(ctx context.Context, manager Manager, query string) (tx Tx, release func(), err error) {
	s, lost := scopeOf(ctx)
	if s == nil {
		return nil, func() {}, nil
	}
	db, err := s.databaseOf(ctx, s.tree.transactionOf(manager), manager, lost)
	if db == nil || err != nil {
		return nil, func() {}, err
	}
	if err := s.tree.acquire(ctx, db, s.savepoint, nil, query); err != nil {
		return nil, func() {}, err
	}
	return db.txOf(manager), s.tree.connLock.Unlock, nil
}

// databaseOf decides where a statement for the database of manager goes. db is the tree's
// transaction there, if it has one, and lost is the error of scopeOf. nil stands for the pool.
func (s *scope) databaseOf(ctx context.Context, db *database, manager Manager, lost error) (*database, error) {
	t := s.tree
	if db != nil {
		return db, lost
	}
	t.mu.Lock()
	aborted, related := t.aborted, false
	for _, db := range t.databases {
		related = related || db.manager == manager || db.bound == manager || db.bound != nil && db.bound != db.manager
	}
	undone := s.savepoint.isUndone()
	t.mu.Unlock()
	switch {
	case lost != nil && !related:
		return nil, nil
	case lost != nil || undone && related:
		return nil, errOutlived
	case aborted != nil:
		return nil, aborted
	case ctx.Value(beginKey{}) != nil: // a manager is looking something up, such as the tenant
		return nil, nil
	}
	db, err := t.route(ctx, s, manager)
	if db == nil && err == nil {
		err = s.handler.reporter.checkOutside(ctx)
	}
	if err != nil { // the command must fail even if it ignores the error
		t.mu.Lock()
		t.fail(err, err)
		t.mu.Unlock()
	}
	return db, err
}

// acquire locks connLock for a statement on db, unless it fails. See noteWrite for under and holder.
func (t *tree) acquire(ctx context.Context, db *database, under *savepoint, holder *savepointTx, query string) error {
	if sqltext.BeginsOrEnds(query) {
		return errEndedByHand
	}
	if err := t.connLock.LockContext(ctx); err != nil {
		return err
	}
	t.rollBackCancelled(ctx)
	t.mu.Lock()
	defer t.mu.Unlock()
	err := t.refusal(under)
	if err == nil && (db.ended || holder != nil && holder.base.finished) {
		err = errOutlived
	}
	if err != nil {
		t.connLock.Unlock()
		return err
	}
	if t.used = true; len(t.savepoints) > 0 && !sqltext.OnlyReads(query) {
		t.noteWrite(db, under, holder)
	}
	return nil
}
