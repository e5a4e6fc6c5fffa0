package transaction

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"sync"
)

// tree is the work of one call tree: a transaction on each database in use, and what is to
// happen when they end. Its calls may run on several goroutines.
type tree struct {
	owner    *boundary
	ownerCtx context.Context // of the call that began it

	// Only the holder of connLock may run a statement, change the stack of savepoints, or end a
	// transaction. Lock it before mu.
	connLock contextMutex

	beginMu sync.Mutex // held through a Begin, so that racing calls begin only one

	mu            sync.Mutex
	databases     []*database
	savepoints    []*savepoint // oldest first
	clock         int          // orders savepoints and writes
	hooks         []hook
	batched       []batched
	flushed       flushed
	afterEndItems []batched
	running       int // nested calls that have joined and not returned

	failureScope         // of the work that is under no Savepoint
	aborted      error   // the transactions were rolled back early; see abort
	conflict     error   // the last one that a nested call returned
	used         bool    // by a statement or a batch
	exposed      bool    // a driver's own transaction was handed out, whose statements are not seen
	undidSome    bool    // a call of Savepoint was rolled back
	closed       bool    // the owner's handler has returned
	outcome      Outcome // 0 until the transactions have ended
	endedBy      uint64  // the goroutine that ended them, if any work was lost

	// Every tree needs one of each of these, so they share its allocation.
	ownerScope    scope
	ownerHandler  handlerContext
	firstBegin    beginContext
	firstDatabase [1]*database // backs databases
	endCtx        uncancelled
}

// database is a tree's transaction on one database.
type database struct {
	manager Manager
	options sql.TxOptions
	tx      Tx
	binding           // zero if the manager does not call Bind
	begunBy *boundary // counts it as holding a connection

	// These change only in the holder of connLock.
	ended     bool
	rollback  error // of a rollback that came before the end of the tree
	discarded bool  // rolled back with the savepoint that it was begun under; also guarded by mu
}

func newTree(ctx context.Context, owner *boundary) *tree {
	t := &tree{owner: owner, ownerCtx: ctx, endCtx: uncancelled{ctx}}
	t.databases = t.firstDatabase[:0]
	return t
}

// find returns the first transaction for which holds is true, or nil.
func (t *tree) find(holds func(*database) bool) *database {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := slices.IndexFunc(t.databases, func(db *database) bool { return !db.discarded && holds(db) }); n >= 0 {
		return t.databases[n]
	}
	return nil
}

func (t *tree) transactionOf(manager Manager) *database {
	return t.find(func(db *database) bool { return db.manager == manager || db.bound == manager })
}

// live returns the transactions that have not ended, for reading only. The caller holds connLock.
func (t *tree) live() []*database {
	t.mu.Lock()
	defer t.mu.Unlock()
	ended := func(db *database) bool { return db.ended }
	if !slices.ContainsFunc(t.databases, ended) {
		return t.databases // which is only ever appended to
	}
	return slices.DeleteFunc(slices.Clone(t.databases), ended)
}

// canCommitWithout reports whether the tree can commit even if db fails: db is read-only, and another database
// has the writes.
func (t *tree) canCommitWithout(db *database) bool {
	return db.options.ReadOnly && t.find(func(db *database) bool { return !db.options.ReadOnly }) != nil
}

// refusal returns why the tree takes no more work from under a savepoint, or nil. The caller holds mu.
func (t *tree) refusal(under *savepoint) error {
	switch {
	case t.aborted != nil:
		return t.aborted
	case t.closed:
		return errEnded
	case under.isUndone():
		return errOutlived
	}
	return nil
}

// abort rolls everything back now, so that no later statement can take effect, whichever way it
// comes. The caller holds connLock.
func (t *tree) abort(ctx context.Context, cause error) error {
	t.mu.Lock()
	if t.aborted == nil {
		if t.aborted = cause; !errors.Is(cause, sql.ErrTxDone) {
			t.aborted = txDone("it has been rolled back", cause)
		}
		t.fail(cause, cause)
	}
	t.mu.Unlock()
	for _, db := range slices.Backward(t.live()) {
		db.rollback = db.end(context.WithoutCancel(ctx), Tx.Rollback)
	}
	return cause
}

// enter admits a nested call that joins, and returns the savepoint that it is under.
func (t *tree) enter(s *scope) (*savepoint, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(s.savepoint); err != nil {
		return nil, err
	}
	t.running++
	return t.enclosing(s.savepoint), nil
}

func (t *tree) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.running--
}
