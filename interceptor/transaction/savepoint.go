package transaction

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/goroutine"
	"github.com/fxweave/fxweave/nested"
)

// Savepoint runs fn so that its failure need not fail the transaction. If fn
// returns an error or panics, or a command that it calls fails, then its writes
// are undone and its hooks dropped, and the caller may carry on.
//
// A rollback to a savepoint undoes all that the connection has done since. If another goroutine
// has written meanwhile, the whole transaction therefore fails. Outside a transaction, Savepoint
// returns [ErrNoTransaction].
func Savepoint(ctx context.Context, fn func(context.Context) error) error {
	outer, err := scopeOf(ctx)
	if err != nil {
		return err
	}
	if outer == nil {
		return fmt.Errorf("%w, so there is nothing to roll back to: call Savepoint with the context of a command", ErrNoTransaction)
	}
	t := outer.tree
	s := &savepoint{goroutine: goroutine.ID()}
	if err := t.openSavepoint(ctx, s, outer.savepoint); err != nil {
		return err
	}
	returned := false
	defer func() {
		if !returned {
			outer.handler.reporter.log(ctx, slog.LevelError, "rollback to savepoint failed", t.rollBackTo(ctx, s, errPanicked))
		}
	}()
	watched := t.watchFailures(ctx, s, t.failureScopeOf(outer.savepoint))
	err = fn(nested.WithValue(watched, &scope{t, outer.handler, s}))
	returned = true

	t.mu.Lock()
	f := s.failure
	t.mu.Unlock()
	if err == nil && f == nil && ctx.Err() == nil {
		return t.release(ctx, s)
	}
	err = explain(err, f, ctx.Err())
	return joinErrors(err, t.rollBackTo(ctx, s, err))
}
