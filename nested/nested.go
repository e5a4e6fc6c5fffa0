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
package nested

import "context"

// Depth returns the depth of the running call that ctx belongs to, where 0 is
// outermost. It returns false if there is no such call.
func Depth(ctx context.Context) (int, bool) {
	f := frameOf(ctx)
	if f == nil || f.ended.Load() {
		return 0, false
	}
	return f.Depth(), true
}

// Detach returns a context from which the next call starts a new tree, at
// depth 0 and with no transaction. Deadline, cancellation and ordinary values
// carry over; add [context.WithoutCancel] for work that outlives the caller.
func Detach(ctx context.Context) context.Context {
	f := &Frame{Context: ctx}
	f.End()
	return f
}

// Injected prepares ctx for a call through an injected handler, so that the
// call is nested even if the caller has dropped its own context. The container
// does this for every handler that it injects into another.
func Injected(ctx context.Context) context.Context {
	if frameOf(ctx) != nil {
		return ctx
	}
	// The frame stands in for the caller, of which nothing more is known.
	return &Frame{Context: ctx, root: true}
}
