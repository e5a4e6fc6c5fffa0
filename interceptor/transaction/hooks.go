package transaction

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// Outcome is how a transaction ended.
type Outcome int

const (
	// Committed means that every write took effect.
	Committed Outcome = iota + 1
	// RolledBack means that none did.
	RolledBack
	// Unknown means that a commit failed, so any of the writes may have.
	Unknown
)

func (o Outcome) String() string {
	switch o {
	case Committed:
		return "committed"
	case RolledBack:
		return "rolled back"
	default:
		return "unknown"
	}
}

// AfterCommit runs fn once the transaction has committed, and before the command
// returns. It never runs after a rollback, nor if it was registered under a
// savepoint that was rolled back. With no transaction, fn runs at once.
//
// Hooks run in the order in which they were registered. Their context is never
// cancelled, starts a new call tree and has no transaction. An error or a panic
// is logged, and fails neither the command nor the hooks that follow. With no
// transaction to know the container's logger, it goes to [slog.Default].
//
// A hook is lost if the process dies after the commit.
func AfterCommit(ctx context.Context, fn func(context.Context) error) {
	register(ctx, hook{late: true, run: func(ctx context.Context, outcome Outcome) error {
		if outcome != Committed {
			return nil
		}
		return fn(ctx)
	}})
}

// AfterEnd is [AfterCommit] for code that must also act when the commit does not
// happen, or may not have. It runs before all AfterCommit hooks, so that those
// see what it did. What was registered under a savepoint that was rolled back
// gets [RolledBack], however the transaction ends. With no transaction, fn runs at
// once with [Committed].
func AfterEnd(ctx context.Context, fn func(context.Context, Outcome) error) {
	register(ctx, hook{run: fn})
}

type hook struct {
	run   func(context.Context, Outcome) error
	late  bool
	under *savepoint
}

func register(ctx context.Context, h hook) {
	s, lost := scopeOf(ctx)
	outcome := Committed
	switch {
	case lost != nil:
		outcome = RolledBack
	case s == nil:
	case s.tree.addHook(s, h):
		return
	default: // the tree is ending, or has ended under a nested command that is still running
		s.tree.awaitOutcome()
		outcome = s.tree.outcomeOf(s.savepoint)
	}
	err := h.call(nested.Awaited(context.WithoutCancel(ctx)), outcome)
	if s != nil {
		s.tree.owner.log(ctx, slog.LevelError, "hook failed", err)
	} else if err != nil {
		slog.LogAttrs(ctx, slog.LevelError, "transaction: hook failed", slog.Any("error", err))
	}
}

func (t *tree) addHook(s *scope, h hook) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return false
	}
	if h.under = s.savepoint; !h.under.isUndone() {
		h.under = t.enclosing(s.savepoint)
		t.noteWrite(nil, s.savepoint, nil)
	}
	t.hooks = append(t.hooks, h)
	return true
}

// outcomeOf returns what became of the work under a savepoint, in a tree that has ended.
func (t *tree) outcomeOf(under *savepoint) Outcome {
	t.mu.Lock()
	defer t.mu.Unlock()
	if under.isUndone() {
		return RolledBack
	}
	return t.outcome
}

func (t *tree) runHooks(ctx context.Context) {
	hooks := append(t.batchHooks(), t.hooks...)
	if len(hooks) == 0 {
		return
	}
	ctx = nested.Awaited(ctx)
	for _, late := range [...]bool{false, true} {
		for _, h := range hooks {
			if h.late == late {
				t.owner.log(ctx, slog.LevelError, "hook failed", h.call(ctx, t.outcomeOf(h.under)))
			}
		}
	}
}

func (h hook) call(ctx context.Context, outcome Outcome) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	return h.run(ctx, outcome)
}

// beforeCommit runs the entry point's BeforeCommit; see the package's doc. It is skipped if there are several
// databases, since its writes could then commit without the rest.
func (t *tree) beforeCommit(ctx context.Context, call *interceptor.Invocation) error {
	entryPoint, ok := interceptor.Given[interface {
		BeforeCommit(context.Context, *interceptor.Invocation) error
	}](call)
	if !ok {
		return nil
	}
	t.mu.Lock()
	failed := t.failure != nil
	t.mu.Unlock()
	if live := t.live(); failed || len(live) != 1 || live[0].options.ReadOnly {
		return nil
	}
	return entryPoint.BeforeCommit(call.HandlerContext(ctx), call)
}
