package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/fxweave/fxweave/handler"
)

// unit is the work of one call tree: a transaction on each database in use, and
// what is to happen when they end. Nested calls may run on several goroutines.
type unit struct {
	logger *slog.Logger
	owner  *handler.Description

	mu         sync.Mutex
	parts      []*part
	hooks      []hook
	batched    []batched
	doom       *doom // why the unit can no longer commit
	running    int   // nested calls that have joined and not returned
	savepoints int   // open savepoints
	wrecked    bool  // not even a savepoint can lift the doom
	flushing   bool
	closed     bool
}

// part is the unit's transaction on one database.
type part struct {
	manager Manager
	options sql.TxOptions
	tx      Tx
}

// doom is a failure that rules out a commit.
type doom struct {
	failure error // as the nested call returned it
	err     error // as the outermost call reports it
}

var errEnded = fmt.Errorf("%w: the caller's transaction has ended: %w", ErrCannotJoin, sql.ErrTxDone)

func (u *unit) find(manager Manager) *part {
	for _, p := range u.parts {
		if p.manager == manager {
			return p
		}
	}
	return nil
}

// enlist makes sure that the unit has a transaction of manager that is at least
// as strict as options.
func (u *unit) enlist(ctx context.Context, manager Manager, options sql.TxOptions) error {
	u.mu.Lock()
	defer u.mu.Unlock() // held through Begin, so that racing calls begin only one
	if u.closed {
		return errEnded
	}
	if p := u.find(manager); p != nil {
		return p.admit(options)
	}
	tx, err := manager.Begin(ctx, options)
	if err != nil {
		return fmt.Errorf("transaction: begin: %w", err)
	}
	u.parts = append(u.parts, &part{manager, options, tx})
	return nil
}

func (p *part) admit(want sql.TxOptions) error {
	switch {
	case want.Isolation > p.options.Isolation:
		return fmt.Errorf("%w: the nested call needs isolation level %v and the open transaction has %v: "+
			"ask for that level in the outermost command", ErrCannotJoin, want.Isolation, p.options.Isolation)
	case p.options.ReadOnly && !want.ReadOnly:
		return fmt.Errorf("%w: the open transaction is read-only and the nested call is not: "+
			"make the outermost command writable", ErrCannotJoin)
	}
	return nil
}

func (u *unit) enter() error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.closed {
		return errEnded
	}
	u.running++
	return nil
}

func (u *unit) leave() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.running--
}

// failed dooms the unit if the nested call that failed was a write.
func (u *unit) failed(h *handler.Description, failure error) {
	if writes(h) {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.condemn(failure, fmt.Errorf("%w: %v: %w", ErrNestedFailure, h, failure))
	}
}

// condemn rules out a commit. The first cause is the one that is kept.
func (u *unit) condemn(failure, err error) {
	if u.doom == nil {
		u.doom = &doom{failure, err}
	}
}

// close admits no more work, and returns why the unit cannot commit, if so.
func (u *unit) close() *doom {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.closed = true
	u.condemnIfBusy()
	return u.doom
}

func (u *unit) condemnIfBusy() {
	if u.running > 0 || u.savepoints > 0 {
		u.condemn(errStillRunning, errStillRunning)
	}
}

// commit ends a closed unit. The parts and hooks of a closed unit no longer change.
func (u *unit) commit(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx)
	for n, p := range u.parts {
		err := p.tx.Commit(ctx)
		if err == nil {
			continue
		}
		if n == 0 && IsConflict(err) { // the database says that it has rolled back
			err = errors.Join(fmt.Errorf("transaction: commit refused: %w", err), rollbackAll(ctx, u.parts[1:]))
			u.runHooks(ctx, u.hooks, RolledBack)
			return err
		}
		if n > 0 {
			err = fmt.Errorf("after %d of %d databases had committed: %w", n, len(u.parts), err)
		}
		err = errors.Join(fmt.Errorf("%w: %w", ErrCommit, err), rollbackAll(ctx, u.parts[n+1:]))
		u.runHooks(ctx, u.hooks, Unknown)
		return err
	}
	u.runHooks(ctx, u.hooks, Committed)
	return nil
}

// rollback ends a closed unit.
func (u *unit) rollback(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx)
	err := rollbackAll(ctx, u.parts)
	u.runHooks(ctx, u.hooks, RolledBack)
	return err
}

func rollbackAll(ctx context.Context, parts []*part) error {
	var errs []error
	for _, p := range slices.Backward(parts) {
		if err := p.tx.Rollback(ctx); err != nil {
			errs = append(errs, fmt.Errorf("transaction: rollback: %w", err))
		}
	}
	return errors.Join(errs...)
}

// report logs a failure that cannot be returned to anyone.
func (u *unit) report(ctx context.Context, what string, err error) {
	if err == nil {
		return
	}
	attrs := []slog.Attr{slog.Any("error", err)}
	if u.owner != nil {
		attrs = append(attrs, slog.String("handler", u.owner.Name))
	}
	u.logger.LogAttrs(ctx, slog.LevelError, "transaction: "+what, attrs...)
}
