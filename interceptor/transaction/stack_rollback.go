package transaction

import (
	"context"
	"fmt"
	"slices"
)

// rollBackTo undoes the work of s, which has failed with cause, if that is known.
func (t *tree) rollBackTo(ctx context.Context, s *savepoint, cause error) error {
	t.connLock.Lock()
	defer t.connLock.Unlock()
	return t.rollBackInTurn(context.WithoutCancel(ctx), s, cause)
}

// rollBackCancelled rolls back the application's transactions whose contexts have ended.
// database/sql does that on a goroutine of its own, which could come after the command's next
// write, or after its commit. The caller holds connLock.
func (t *tree) rollBackCancelled(ctx context.Context) {
	for {
		t.mu.Lock()
		n := slices.IndexFunc(t.savepoints, func(s *savepoint) bool { return !s.finished && s.holder != nil && s.holder.ctx.Err() != nil })
		if n < 0 {
			t.mu.Unlock()
			return
		}
		s := t.savepoints[n]
		t.mu.Unlock()
		_ = t.rollBackInTurn(context.WithoutCancel(ctx), s, nil) // a failure aborts the tree
	}
}

func (t *tree) rollBackInTurn(ctx context.Context, s *savepoint, cause error) error {
	t.mu.Lock()
	gone, err := s.finished, t.refusal(nil)
	s.finished, s.undone, t.undidSome = true, true, t.undidSome || s.holder == nil
	// Statements on the driver's own transaction bypass this package. So assume that s has written, and that it
	// overlaps any nested call that began or ended meanwhile.
	unseen := t.exposed && s.holder == nil
	wrote, overlapped := s.wrote || unseen, s.foreignAt > 0 || unseen && t.running != s.running
	t.mu.Unlock()
	switch {
	case gone || err != nil && !t.isClosed(): // with an outer savepoint, or with the whole tree
		return nil
	case err != nil:
		return err
	case overlapped && wrote:
		return t.abort(ctx, errOverlap)
	case !overlapped:
		if err := t.undo(ctx, s); err != nil {
			err = fmt.Errorf("transaction: rollback to savepoint: %w", err)
			_ = t.abort(ctx, joinErrors(cause, err)) // the caller has the cause
			return err
		}
	}
	return t.popFinished(ctx)
}

func (t *tree) isClosed() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.closed
}

// undo rolls the databases back to s. That destroys the savepoints above s, so those that are
// still in use are set again.
func (t *tree) undo(ctx context.Context, s *savepoint) error {
	covers := func(db *database) bool { return s.holder == nil || s.holder.conn.db == db }
	affected, begunSince := t.forget(s, covers)
	lost := make([][]*database, len(affected))
	for n, above := range slices.Backward(affected) {
		for _, m := range above.dbSavepoints {
			if !covers(m.db) || m.db.ended {
				continue
			}
			if err := m.tx.Rollback(ctx); err != nil && !t.canCommitWithout(m.db) {
				return err
			}
			lost[n] = append(lost[n], m.db)
		}
		above.dbSavepoints = slices.DeleteFunc(above.dbSavepoints, func(m dbSavepoint) bool { return covers(m.db) })
	}
	for _, db := range slices.Backward(begunSince) {
		if err := db.end(ctx, Tx.Rollback); err != nil && !db.options.ReadOnly {
			return err
		}
	}
	for n, above := range affected {
		for _, db := range lost[n] {
			if !above.finished && !db.ended { // finished changes only in the holder of connLock
				if err := t.addDBSavepoint(ctx, above, db); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// forget drops the tree's record of the writes made since s. It returns s and the savepoints above it, and the
// transactions that were begun under s, which must be rolled back whole.
func (t *tree) forget(s *savepoint, covers func(*database) bool) (affected []*savepoint, begunSince []*database) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := slices.Index(t.savepoints, s)
	for _, below := range t.savepoints[:at] {
		if below.foreignAt > s.openedAt && (s.holder == nil || below.holder != nil && covers(below.holder.conn.db)) {
			below.foreignAt = 0
		}
	}
	for _, above := range t.savepoints[at+1:] {
		if above.isWithin(s) || above.wrote && above.holder != nil && covers(above.holder.conn.db) {
			above.finished, above.undone = true, true
		}
	}
	for _, db := range t.databases[s.databases:] {
		if covers(db) && !db.ended {
			db.discarded, begunSince = true, append(begunSince, db)
		}
	}
	return slices.Clone(t.savepoints[at:]), begunSince
}
