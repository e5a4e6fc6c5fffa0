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
}

type frameKey struct{}

func frameOf(ctx context.Context) *Frame {
	f, _ := ctx.Value(frameKey{}).(*Frame)
	return f
}

// Begin starts a call of h that was made with ctx.
func (f *Frame) Begin(ctx context.Context, h *handler.Description) {
	f.Context, f.handler = ctx, h
	if caller := frameOf(ctx); caller != nil && !caller.ended.Load() {
		f.depth = max(caller.depth, caller.depth+1) // never wraps round to outermost
	} else {
		f.root = true
	}
}

// Branch starts another strand of the call that of stands for. It has the same
// place in the tree, and runs until its own End.
func (f *Frame) Branch(ctx context.Context, of *Frame) {
	f.Context, f.handler, f.depth = ctx, of.handler, of.depth
}

// End marks the call as over.
func (f *Frame) End() { f.ended.Store(true) }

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
