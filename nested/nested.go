// Package nested decides which calls are outermost and which are nested.
//
// A call is nested when
//
//   - its context belongs to a call that is still running, or
//   - its context belongs to no call at all, and the handler was reached
//     through a field that another handler was injected with.
//
// Any other call is outermost: it has depth 0 and starts a call tree. That
// includes a call whose context has outlived its own call, or went through
// [Detach], however the handler was reached.
//
// A nested call gets only the interceptors that ask for nested calls, and joins
// its caller's transaction. For work that is to stand alone and go on after the
// handler has returned, start a new tree:
//
//	go h.audit.Handle(nested.Detach(context.WithoutCancel(ctx)), entry)
package nested

import (
	"context"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/frame"
)

// Depth returns the depth of the running call that ctx belongs to, where 0 is
// outermost. It returns false if there is no such call.
func Depth(ctx context.Context) (int, bool) {
	f := frame.Of(ctx)
	if f == nil || f.Ended() {
		return 0, false
	}
	return f.Depth(), true
}

// Handler describes the running call that ctx belongs to. It returns nil if there is no
// such call, or if nothing is known of it.
func Handler(ctx context.Context) *handler.Description {
	if f := frame.Of(ctx); f != nil && f.Site != nil && !f.Ended() {
		return f.Site.Handler
	}
	return nil
}

// Detach returns a context from which the next call starts a new tree, at
// depth 0 and with no transaction. Deadline, cancellation and ordinary values
// carry over; add [context.WithoutCancel] for work that outlives the caller.
func Detach(ctx context.Context) context.Context { return frame.Detached(ctx) }

type waitingKey struct{ frame.LastingKey }

// Awaited is for adapters and built-ins. It is [Detach] for an interceptor that runs work, such as a hook or a
// compensation, before the call of ctx returns. What that call holds, such as its place in a bulkhead, is then not in
// the work's way.
func Awaited(ctx context.Context) context.Context {
	return context.WithValue(Detach(ctx), waitingKey{}, ctx)
}

// Waiting is for adapters and built-ins. It returns the context that was given to [Awaited], or nil if ctx is not
// part of such work.
func Waiting(ctx context.Context) context.Context {
	waiting, _ := ctx.Value(waitingKey{}).(context.Context)
	return waiting
}
