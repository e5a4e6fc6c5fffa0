package transaction

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/nested"
)

// scope is the context of one handler inside a unit. When that handler has
// returned, the scope acts as a detached context. So a goroutine or a hook that
// kept it starts a new tree, and never writes to a finished transaction.
type scope struct {
	context.Context
	closed atomic.Bool
}

func (u *unit) newScope(ctx context.Context) *scope {
	return &scope{Context: nested.WithValue(ctx, u)}
}

func (s *scope) close() { s.closed.Store(true) }

func (s *scope) Value(key any) any {
	if s.closed.Load() {
		return nested.Detach(s.Context).Value(key)
	}
	return s.Context.Value(key)
}

func (s *scope) String() string { return "transaction.scope" }

func unitOf(ctx context.Context) *unit {
	u, _ := nested.Value[*unit](ctx)
	return u
}
