package transaction

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// level is what the failure of a nested command rolls back: the innermost call of [Savepoint]
// round it, or else the whole tree. The tree's mu guards it.
type level struct {
	failure *failure

	// handled counts the failures that a level further in has taken, and that this level's
	// watcher has yet to hear of. Every watcher hears of each failure, the innermost first.
	handled int
}

// fail rules out a commit. The first cause is the one that is kept.
func (l *level) fail(cause, err error) {
	if l.failure == nil {
		l.failure = &failure{cause, err}
	}
}

func (t *tree) levelOf(s *savepoint) *level {
	if s == nil {
		return &t.level
	}
	return &s.level
}

// failureOf returns why the work under a savepoint cannot be committed, or nil. The caller holds mu.
func (t *tree) failureOf(under *savepoint) *failure {
	if under.isUndone() {
		return &failure{errOutlived, errOutlived}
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
	if !under.isUndone() { // or its work is gone already
		t.levelOf(t.enclosing(under)).fail(cause, fmt.Errorf("%w: %v: %w", ErrNestedFailure, h, cause))
	}
}

// watchFailures returns a context under which a nested command that fails, even in an
// interceptor outside its boundary, fails the level of own. outer is the level that ctx has.
func (t *tree) watchFailures(ctx context.Context, own *savepoint, outer *level) context.Context {
	return interceptor.WatchFailures(ctx, func(h *handler.Description, err error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		if IsConflict(err) {
			t.conflict = err
		}
		if h.Dispatch || !Governs(h) {
			return
		}
		if l := t.levelOf(own); l.handled > 0 {
			l.handled--
		} else {
			t.commandFailed(own, h, err)
		}
		if outer != nil {
			outer.handled++
		}
	})
}
