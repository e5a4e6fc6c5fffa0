package transaction

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// boundary is the interceptor of one handler, or of one call of [Run].
type boundary struct {
	handler *handler.Description
	manager Manager
	options sql.TxOptions
	logger  *slog.Logger
	failed  func(*interceptor.Invocation) bool

	writes   bool // its failure may have left work half done
	mustJoin bool // the handler is injected into one that has a transaction

	*warnings                 // nil for Run
	caller    context.Context // of Run
}

// RunsInTransaction marks the interceptor for the start-up checks that insist on a transaction.
func (*boundary) RunsInTransaction() {}

func (b *boundary) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	s, err := scopeOf(ctx)
	switch {
	case err != nil:
		return err
	case s != nil:
		return b.join(ctx, s, call, next)
	case b.mustJoin && call.Orphaned():
		return fmt.Errorf("%w: %v was reached through a handler that dropped its context: "+
			"pass on the ctx that Handle received, or nested.Detach(ctx) for a transaction of its own", ErrCannotJoin, call.Handler())
	}
	return b.own(ctx, call, next)
}

// own begins the tree's transaction, runs the call, and then commits or rolls back.
func (b *boundary) own(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	t := newTree(ctx, b)
	if err := t.beginFirst(ctx); err != nil {
		return err
	}
	inner := t.ownerContext(t.watchFailures(ctx, nil, nil))
	returned := false
	defer func() {
		if !returned { // a panic or runtime.Goexit, which goes on from here
			_, err := t.end(false)
			b.log(ctx, slog.LevelError, "rollback failed", err)
		}
	}()
	err = next(inner, call)
	refused := err == nil && b.failed(call)
	if err == nil && !refused && ctx.Err() == nil {
		if err = t.flush(inner, call); err == nil {
			err = b.checkUsed(ctx, t)
		}
		if err == nil {
			err = t.beforeCommit(inner, call)
		}
	}
	returned = true

	commit := err == nil && !refused && ctx.Err() == nil
	f, endErr := t.end(commit)
	switch {
	case refused && !errors.Is(endErr, ErrCommit):
		b.log(ctx, slog.LevelError, "rollback failed", endErr)
		return nil
	case refused || commit && f == nil:
		return endErr
	case err != nil && f != nil && errors.Is(f.cause, errOverlap): // it was going to roll back anyway
		return joinErrors(err, endErr)
	}
	return joinErrors(explain(err, f, ctx.Err()), endErr)
}

// join runs a nested call inside its caller's transaction. A failure marks the transaction for rollback at
// once, even if an outer interceptor or the caller then ignores the error.
func (b *boundary) join(ctx context.Context, outer *scope, call *interceptor.Invocation, next interceptor.Next) error {
	t := outer.tree
	under, err := t.enter(outer)
	if err != nil {
		return err
	}
	defer t.leave()
	if err := t.enlist(ctx, b, under); err != nil {
		return err
	}
	reporter := b
	if b.warnings == nil {
		reporter = outer.handler.reporter
	}
	s, inner := t.newScope(ctx, reporter, under)
	cause := errPanicked
	defer func() {
		if cause != nil && b.writes {
			t.mu.Lock()
			t.commandFailed(under, b.handler, cause)
			t.mu.Unlock()
		}
		s.handler.returned.Store(true)
	}()
	err = next(inner, call)
	if cause = err; err == nil && b.failed(call) {
		cause = ErrFailedResult
	}
	return err
}

// log reports an error, if there is one, that cannot be returned to anyone.
func (b *boundary) log(ctx context.Context, level slog.Level, what string, err error) {
	if err != nil {
		b.logger.LogAttrs(ctx, level, "transaction: "+what, slog.Any("error", err), slog.String("handler", b.handler.Name))
	}
}
