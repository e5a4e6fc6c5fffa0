package transaction

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/goroutine"
	"github.com/fxweave/fxweave/nested"
)

// scope is the place of one handler, or of one call of [Savepoint], in a tree's transaction.
// It travels in the context.
type scope struct {
	tree      *tree
	handler   *handlerContext
	savepoint *savepoint // the innermost call of Savepoint round it, or nil
}

// handlerContext acts as a detached context once its handler has returned. So a call from a
// goroutine or a hook that kept it starts a new tree.
type handlerContext struct {
	context.Context
	reporter *boundary // of the handler, which for Run is the one that called it
	returned atomic.Bool
}

func (c *handlerContext) Value(key any) any {
	if c.returned.Load() {
		return nested.Detach(c.Context).Value(key)
	}
	return c.Context.Value(key)
}

func (c *handlerContext) String() string { return "transaction.scope" }

// ownerContext returns the context to call the owner's handler with.
func (t *tree) ownerContext(ctx context.Context) context.Context {
	t.ownerHandler = handlerContext{Context: ctx, reporter: t.owner}
	t.ownerScope = scope{tree: t, handler: &t.ownerHandler}
	return nested.WithValue(&t.ownerHandler, &t.ownerScope)
}

// newScope returns the scope of b's nested handler, and the context to call the handler with.
func (t *tree) newScope(ctx context.Context, b *boundary, under *savepoint) (*scope, context.Context) {
	s := &scope{tree: t, handler: &handlerContext{Context: ctx, reporter: b}, savepoint: under}
	return s, nested.WithValue(s.handler, s)
}

// runningScope returns the scope of ctx if its handler is still running, or else nil.
func runningScope(ctx context.Context) *scope {
	if s, _ := nested.Value[*scope](ctx); s != nil && !s.handler.returned.Load() {
		return s
	}
	return nil
}

// scopeOf returns the scope of ctx, or nil if ctx has no transaction. A context that has outlived its call has
// none, unless the call's work was rolled back. Then scopeOf returns the scope and an error.
func scopeOf(ctx context.Context) (*scope, error) {
	s, _ := nested.ValueEvenIfEnded[*scope](ctx)
	switch {
	case s == nil:
		return nil, nil
	case s == runningScope(ctx):
		return s, nil
	case s.isLost():
		return s, errOutlived
	}
	return nil, nil
}

// isLost reports whether the work of a scope whose call has ended was rolled back, or will be.
func (s *scope) isLost() bool {
	t := s.tree
	t.awaitOutcome()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failureOf(s.savepoint) == nil && (!t.closed || t.outcome == Committed) {
		return false
	}
	// A hook or a compensation may use the context that it has captured. Those run on the
	// goroutine that ended the transaction, before the call that began it returns.
	_, running := nested.Depth(t.ownerCtx)
	if caller := t.owner.caller; !running && caller != nil {
		_, running = nested.Depth(caller)
	}
	return !running || t.endedBy != goroutine.ID()
}

// Active reports whether ctx is inside a transaction, on any database.
func Active(ctx context.Context) bool { return runningScope(ctx) != nil }

// Err returns why nothing that is written with ctx can take effect any more: a nested command
// has failed, the database has ended the transaction, or ctx has outlived a rollback. It returns
// nil if none of that is known, and outside a transaction.
func Err(ctx context.Context) error {
	s, err := scopeOf(ctx)
	if s == nil || err != nil {
		return err
	}
	s.tree.mu.Lock()
	defer s.tree.mu.Unlock()
	if f := s.tree.failureOf(s.savepoint); f != nil {
		return f.err
	}
	return nil
}
