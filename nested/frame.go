package nested

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
)

// Frame is one call's place in its tree, and the context of that call. Package
// interceptor keeps one inside each invocation, which is why a call needs no
// second allocation; applications have no use for it. A Frame is begun once.
type Frame struct {
	context.Context

	handler *handler.Description
	ended   atomic.Bool
	depth   uint16
	root    bool
	relay   bool // stands for no call of its own; see Relay
}

type frameKey struct{}

func frameOf(ctx context.Context) *Frame {
	f, _ := ctx.Value(frameKey{}).(*Frame)
	return f
}

// Begin starts a call of h that was made with ctx.
func (f *Frame) Begin(ctx context.Context, h *handler.Description) {
	f.Context, f.handler = ctx, h
	switch caller := frameOf(ctx); {
	case caller == nil || caller.ended.Load():
		f.root = true
	case caller.relay:
		f.depth = caller.depth
	default:
		f.depth = max(caller.depth, caller.depth+1) // never wraps round to outermost
	}
}

// Branch starts another strand of the call that of stands for. It has the same
// place in the tree, and runs until its own End.
func (f *Frame) Branch(ctx context.Context, of *Frame) {
	f.Context, f.handler, f.depth = ctx, of.handler, of.depth
}

// Relay makes f a context whose calls take the place of the call that of stands
// for: they are in its tree, at its depth. That keeps a handler outermost when the
// bus that calls it is intercepted.
func (f *Frame) Relay(ctx context.Context, of *Frame) {
	f.Branch(ctx, of)
	f.relay = true
}

// End marks the call as over.
func (f *Frame) End() { f.ended.Store(true) }

// Ended reports whether End has been called.
func (f *Frame) Ended() bool { return f.ended.Load() }

// Root reports whether the call began a tree.
func (f *Frame) Root() bool { return f.root }

// Depth is 0 for an outermost call.
func (f *Frame) Depth() int { return int(f.depth) }

// Handler describes the handler that was called.
func (f *Frame) Handler() *handler.Description { return f.handler }

// Value implements [context.Context].
func (f *Frame) Value(key any) any {
	switch key.(type) {
	case frameKey:
		return f
	case treeKey:
		if f.root || f.ended.Load() {
			return nil
		}
	}
	return f.Context.Value(key)
}

// String keeps package fmt away from fields that another goroutine may write.
func (f *Frame) String() string { return "nested.Frame" }
