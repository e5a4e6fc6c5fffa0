package transaction

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction/internal/goroutine"
)

// failureScope is what the failure of a nested command rolls back: the innermost call of [Savepoint]
// round it, or else the whole tree. The tree's mu guards it.
type failureScope struct {
	failure *failure

	// A failure is reported to every enclosing failureScope, innermost first, on one goroutine, but only the
	// innermost is to fail. So it notes its goroutine in the next one's handled, which then skips that report.
	handled map[uint64]bool
}

// fail rules out a commit. The first cause is the one that is kept.
func (l *failureScope) fail(cause, err error) {
	if l.failure == nil {
		l.failure = &failure{cause: cause, err: err}
	}
}

func (t *tree) failureScopeOf(s *savepoint) *failureScope {
	if s == nil {
		return &t.failureScope
	}
	return &s.failureScope
}

// failureOf returns why the work under a savepoint cannot be committed, or nil. The caller holds mu.
func (t *tree) failureOf(under *savepoint) *failure {
	if under.isUndone() {
		return &failure{cause: errOutlived, err: errOutlived}
	}
	for s := under; s != nil; s = s.parent {
		if s.failure != nil {
			return s.failure
		}
	}
	return t.failure
}

// commandFailed records the failure of a nested command. The caller holds mu.
func (t *tree) commandFailed(under *savepoint, h *handler.Description, cause error) {
	if under.isUndone() { // its work is gone already
		return
	}
	answers := h.Answers
	if answers == nil { // h may be Run, which the container does not know
		answers = t.owner.handler.Answers
	}
	if l := t.failureScopeOf(t.enclosing(under)); l.failure == nil {
		l.failure = &failure{cause, fmt.Errorf("%w: %v: %w", ErrNestedFailure, h, cause), answers}
	}
}

// watchFailures returns a context in which a failed nested command marks own for rollback, or the whole tree
// if own is nil. That includes a failure in an interceptor outside the command's boundary. outer is the
// failureScope that encloses own.
func (t *tree) watchFailures(ctx context.Context, own *savepoint, outer *failureScope) context.Context {
	return interceptor.WatchFailures(ctx, func(h *handler.Description, err error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		if IsConflict(err) {
			t.conflict = err
		}
		if h.Dispatch || !Governs(h) {
			return
		}
		l := t.failureScopeOf(own)
		var caller uint64
		if outer != nil || len(l.handled) > 0 {
			caller = goroutine.ID()
		}
		if !l.handled[caller] {
			t.commandFailed(own, h, err)
		}
		if delete(l.handled, caller); outer == nil {
			return
		}
		if outer.handled == nil {
			outer.handled = map[uint64]bool{}
		}
		outer.handled[caller] = true
	})
}
