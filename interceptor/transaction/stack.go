package transaction

import (
	"context"
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/goroutine"
)

// savepoint is one entry of a tree's stack. It comes from a call of [Savepoint], or from a
// transaction that the application has begun on an aware pool.
//
// A database keeps its savepoints as a stack, but goroutines and ORMs end them in any order, and
// one goroutine often has two open, so none may wait for another. Therefore a savepoint that
// finishes stays until those above it have, and one that rolls back fails the whole tree if that
// would undo a write which was not its own.
type savepoint struct {
	parent       *savepoint    // the call of Savepoint that it was opened under
	dbSavepoints []dbSavepoint // guarded by connLock

	goroutine uint64       // for a call of Savepoint: the one that runs the callback
	holder    *savepointTx // otherwise: the application's transaction

	// The tree's mu guards the rest.
	failureScope
	openedAt  int  // by the tree's clock
	foreignAt int  // the first write since then that was not its own, or 0
	databases int  // how many the tree had
	running   int  // how many nested calls were running
	wrote     bool // it has a write of its own
	finished  bool
	undone    bool
}

// dbSavepoint is a savepoint in one database.
type dbSavepoint struct {
	db *database
	tx Tx
}

// isUndone reports whether s, which may be nil, or a savepoint round it was rolled back.
func (s *savepoint) isUndone() bool { return s != nil && (s.undone || s.parent.isUndone()) }

func (s *savepoint) isWithin(outer *savepoint) bool {
	return s != nil && (s == outer || s.parent.isWithin(outer))
}

// enclosing returns the innermost running call of Savepoint that the current work belongs to. That is one
// which contains under, the savepoint of the work's context, or one which runs on this goroutine. The caller
// holds mu.
func (t *tree) enclosing(under *savepoint) *savepoint {
	var caller uint64
	for _, s := range slices.Backward(t.savepoints) {
		if s.finished || s.holder != nil {
			continue
		}
		if under.isWithin(s) {
			return s
		}
		if caller == 0 {
			caller = goroutine.ID()
		}
		if s.goroutine == caller {
			return s
		}
	}
	return nil
}

// noteWrite records a write on db in each open savepoint, as that savepoint's own or as a foreign one. under
// is the savepoint of the write's context. holder is the application's transaction that it went through, or
// nil. A nil db stands for a hook or a batch's item, which matters only to calls of Savepoint. The caller
// holds mu.
func (t *tree) noteWrite(db *database, under *savepoint, holder *savepointTx) {
	if len(t.savepoints) == 0 {
		return
	}
	t.clock++
	under = t.enclosing(under)
	for _, s := range t.savepoints {
		switch {
		case s.finished, s.holder == nil && db == nil, s.holder != nil && db != nil && s.holder.conn.db != db:
		case s.holder == nil && under.isWithin(s), s.holder != nil && s.holder == holder:
			s.wrote = true
		case s.foreignAt == 0:
			s.foreignAt = t.clock
		}
	}
}

// openSavepoint puts s on the stack. Like the statements that end a savepoint, it cannot be
// cancelled, which could cost the connection and all the work on it.
func (t *tree) openSavepoint(ctx context.Context, s, under *savepoint) error {
	ctx = context.WithoutCancel(ctx)
	t.connLock.Lock()
	defer t.connLock.Unlock()
	t.rollBackCancelled(ctx)
	if err := t.push(s, under); err != nil {
		return err
	}
	for _, db := range t.live() {
		if s.holder == nil || s.holder.conn.db == db {
			if err := t.addDBSavepoint(ctx, s, db); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *tree) push(s, under *savepoint) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(under); err != nil {
		return err
	}
	s.parent = t.enclosing(under)
	if f := t.failureOf(s.parent); f != nil && s.holder == nil {
		return f.err
	}
	t.clock++
	s.openedAt, s.databases, s.running = t.clock, len(t.databases), t.running
	t.savepoints = append(t.savepoints, s)
	return nil
}

func (t *tree) addDBSavepoint(ctx context.Context, s *savepoint, db *database) error {
	tx, err := db.tx.Savepoint(ctx)
	if err == nil {
		s.dbSavepoints = append(s.dbSavepoints, dbSavepoint{db, tx})
	} else if s.holder != nil || !t.canCommitWithout(db) {
		return t.abort(ctx, fmt.Errorf("transaction: savepoint: %w", err))
	}
	return nil
}

// release keeps the work of s.
func (t *tree) release(ctx context.Context, s *savepoint) error {
	ctx = context.WithoutCancel(ctx)
	t.connLock.Lock()
	defer t.connLock.Unlock()
	t.mu.Lock()
	err := t.refusal(s)
	if s.finished = true; s.failure != nil { // of a goroutine that the callback did not wait for
		t.failureScopeOf(t.enclosing(s.parent)).fail(s.failure.cause, s.failure.err)
	}
	t.mu.Unlock()
	if err != nil {
		return err
	}
	return t.popFinished(ctx)
}

// popFinished releases savepoints from the top of the stack. The caller holds connLock.
func (t *tree) popFinished(ctx context.Context) error {
	for {
		t.mu.Lock()
		top := len(t.savepoints) - 1
		if top < 0 || !t.savepoints[top].finished {
			t.mu.Unlock()
			return nil
		}
		s := t.savepoints[top]
		t.savepoints = t.savepoints[:top]
		t.mu.Unlock()
		for _, m := range s.dbSavepoints {
			if m.db.ended {
				continue
			}
			if err := m.tx.Commit(ctx); err != nil && !t.canCommitWithout(m.db) {
				return t.abort(ctx, fmt.Errorf("transaction: release savepoint: %w", err))
			}
		}
	}
}
