// Package frame is the record of one call, which packages nested and interceptor share.
package frame

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
)

// Frame is one call's place in its tree, and the context of that call. Package interceptor
// keeps one inside each invocation, which is why a call needs no second allocation. The size
// of that is most of the cost of a call, so a Frame has no byte to spare. It is begun once.
type Frame struct {
	context.Context
	Site *Site // nil if it stands for no known call

	ended atomic.Bool
	depth uint16
	flags uint8 // do not change once the call is under way

	// State is the invocation's own.
	State uint8
}

const (
	root     = 1 << iota
	relay    // it stands for no call of its own; see Relay
	orphaned // see interceptor.Invocation.Orphaned
	detached // see Detached
)

// Site is what all the calls of one handler have in common.
type Site struct {
	Handler *handler.Description

	// NestedLinks are the names of the interceptors that apply to its nested calls.
	NestedLinks []string
}

type key struct{}

// TreeKey is embedded in a context key that does not reach into another call tree.
type TreeKey struct{}

func (TreeKey) withinTree() {}

// LastingKey is embedded in a context key that only [Detached] hides.
type LastingKey struct{}

func (LastingKey) untilDetached() {}

// Detached returns a context that belongs to no call and has none of the values of a tree.
func Detached(ctx context.Context) context.Context {
	f := &Frame{Context: ctx, flags: detached}
	f.End()
	return f
}

// Of returns the frame that ctx derives from, or nil.
func Of(ctx context.Context) *Frame {
	f, _ := ctx.Value(key{}).(*Frame)
	return f
}

// Begin starts a call that was made with ctx.
func (f *Frame) Begin(ctx context.Context, site *Site) {
	f.Context, f.Site = ctx, site
	switch caller := Of(ctx); {
	case caller == nil || caller.ended.Load():
		f.flags = root
	case caller.IsRelay():
		f.depth = caller.depth
	default:
		f.depth = max(caller.depth, caller.depth+1) // never wraps round to outermost
	}
}

// Branch starts another strand of the call that of stands for. It has the same
// place in the tree, and runs until its own End.
func (f *Frame) Branch(ctx context.Context, of *Frame) {
	f.Context, f.Site, f.depth, f.flags = ctx, of.Site, of.depth, of.flags&orphaned
}

// Relay makes f a context whose calls take the place of the call that of stands
// for: they are in its tree, at its depth. That keeps a handler outermost when the
// bus that calls it is intercepted.
func (f *Frame) Relay(ctx context.Context, of *Frame) {
	f.Branch(ctx, of)
	f.flags |= relay
}

// Injected prepares ctx for a call through an injected handler, so that the
// call is nested even if the caller has dropped its own context.
func Injected(ctx context.Context) context.Context {
	if Of(ctx) != nil {
		return ctx
	}
	// The frame stands in for the caller, of which nothing more is known.
	return &Frame{Context: ctx, flags: root}
}

// End marks the call as over.
func (f *Frame) End() { f.ended.Store(true) }

// Ended reports whether End has been called.
func (f *Frame) Ended() bool { return f.ended.Load() }

// Root reports whether the call began a tree.
func (f *Frame) Root() bool { return f.flags&root != 0 }

// IsRelay reports whether f was begun with Relay.
func (f *Frame) IsRelay() bool { return f.flags&relay != 0 }

// Orphan marks a call that has just begun as cut off from its caller's context.
func (f *Frame) Orphan() { f.flags |= orphaned }

// Orphaned reports whether Orphan has been called.
func (f *Frame) Orphaned() bool { return f.flags&orphaned != 0 }

// Depth is 0 for an outermost call.
func (f *Frame) Depth() int { return int(f.depth) }

// Value implements [context.Context].
func (f *Frame) Value(k any) any {
	switch k.(type) {
	case key:
		if !f.ended.Load() || !f.handsBack() {
			return f
		}
	case interface{ withinTree() }:
		if f.Root() || f.ended.Load() && !f.handsBack() {
			return nil
		}
	case interface{ untilDetached() }:
		if f.flags&detached != 0 {
			return nil
		}
	}
	return f.Context.Value(k)
}

// handsBack reports whether f, once it has ended, stands for its caller again. A facade's method
// may return its context, or something that holds it such as a lazy iterator, and that must
// stay in the caller's transaction as it would without the proxy.
func (f *Frame) handsBack() bool {
	return f.flags&(root|relay) == 0 && f.Site != nil && f.Site.Handler.Facade
}

// String keeps package fmt away from fields that another goroutine may write.
func (f *Frame) String() string { return "fxweave call" }
