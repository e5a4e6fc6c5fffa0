package transaction

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/goroutine"
)

// end ends the transactions and runs the hooks. It commits if that is wanted and no failure has
// ruled it out. It returns that failure, and the error of the commit or the rollback.
func (t *tree) end(commit bool) (*failure, error) {
	ctx := &t.endCtx
	f, err := t.endTransactions(ctx, commit)
	for _, db := range t.databases { // a closed tree's databases and hooks no longer change
		if conn, ok := db.inner.(*sqlTx); ok {
			conn.closeProxies()
		}
	}
	t.runHooks(ctx)
	return f, err
}

func (t *tree) endTransactions(ctx context.Context, commit bool) (f *failure, err error) {
	t.connLock.Lock()
	defer t.connLock.Unlock()
	t.rollBackCancelled(ctx)
	outcome := Unknown // if a driver panics
	defer func() { t.setOutcome(outcome) }()

	if f = t.close(); f == nil && commit {
		f = t.check(ctx)
	}
	if f == nil && commit {
		outcome, err = t.commit(ctx)
	} else if outcome, err = RolledBack, t.rollback(ctx); errors.Is(err, ErrCommit) {
		outcome = Unknown
	}
	return f, err
}

// close admits no more work, and returns why the tree cannot commit, if so.
func (t *tree) close() *failure {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failIfBusy()
	if slices.ContainsFunc(t.savepoints, func(s *savepoint) bool { return !s.finished && s.wrote }) {
		t.fail(errLeftOpen, errLeftOpen)
	}
	t.closed = true
	t.ownerHandler.returned.Store(true)
	return t.failure
}

func (t *tree) failIfBusy() {
	if t.running > 0 || slices.ContainsFunc(t.savepoints, func(s *savepoint) bool { return !s.finished && s.holder == nil }) {
		t.fail(errStillRunning, errStillRunning)
	}
}

// check asks every database whether it can still commit, before any does.
func (t *tree) check(ctx context.Context) *failure {
	live := t.live()
	for _, db := range live {
		tx := db.inner
		if tx == nil {
			tx = db.tx
		}
		checker, ok := tx.(interface{ Check(context.Context) error })
		if !ok || t.canCommitWithout(db) {
			continue
		}
		if err := checker.Check(ctx); err != nil {
			err = fmt.Errorf("transaction: rolled back: %w", err)
			if t.mu.Lock(); t.conflict != nil && !IsConflict(err) {
				err = fmt.Errorf("%w, after: %w", err, t.conflict)
			}
			t.mu.Unlock()
			return &failure{cause: err, err: err}
		}
	}
	return nil
}

// commit commits the read-only transactions first. A conflict in one means that the writes rest on a stale
// read, and they can then still be rolled back. Any other failure of a read-only commit loses nothing.
func (t *tree) commit(ctx context.Context) (Outcome, error) {
	writers := make([]*database, 0, 2)
	for _, db := range t.live() {
		if !t.canCommitWithout(db) {
			writers = append(writers, db)
		} else if err := db.end(ctx, Tx.Commit); IsConflict(err) {
			return RolledBack, joinErrors(fmt.Errorf("transaction: commit refused: %w", err), t.rollback(ctx))
		} else {
			t.owner.log(ctx, slog.LevelWarn, "the commit of a read-only database failed, which loses no write", err)
		}
	}
	for n, db := range writers {
		err := db.end(ctx, Tx.Commit)
		switch {
		case err == nil:
			continue
		case n == 0 && IsConflict(err): // the database says that it has rolled back
			return RolledBack, joinErrors(fmt.Errorf("transaction: commit refused: %w", err), t.rollback(ctx))
		case n > 0:
			err = fmt.Errorf("after %d of %d databases had committed: %w", n, len(writers), err)
		}
		return Unknown, joinErrors(fmt.Errorf("%w: %w", ErrCommit, err), t.rollback(ctx))
	}
	return Committed, nil
}

// rollback ends what has not ended yet. Its error includes those of earlier rollbacks.
func (t *tree) rollback(ctx context.Context) (err error) {
	for _, db := range slices.Backward(t.databases) {
		if !db.ended {
			db.rollback = db.end(ctx, Tx.Rollback)
		}
		if db.rollback != nil {
			err = joinErrors(err, fmt.Errorf("transaction: rollback: %w", db.rollback))
		}
	}
	return err
}

func (db *database) end(ctx context.Context, how func(Tx, context.Context) error) error {
	db.ended = true
	defer db.begunBy.countHeld(db, -1)
	return how(db.tx, ctx)
}

func (t *tree) setOutcome(outcome Outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.outcome = outcome; outcome != Committed || t.undidSome {
		t.endedBy = goroutine.ID()
	}
}

// awaitOutcome waits for a commit or a rollback that is under way.
func (t *tree) awaitOutcome() {
	t.mu.Lock()
	ending := t.closed && t.outcome == 0
	t.mu.Unlock()
	if ending {
		t.connLock.Lock() // which is held until the outcome is set
		defer t.connLock.Unlock()
	}
}
