// Package frame decides whether a call is outermost or nested. Packages nested and interceptor share it.
//
// Each call has a frame, which is its context or a part of that. A new call looks for the innermost
// frame in the context that it was given:
//
//	a frame that is running             nested, one deeper
//	a frame that has ended              outermost; [Detached] makes such a frame
//	none                                outermost
//	none, through an injected handler   nested; [Injected] makes a frame for the unknown caller
package frame

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Frame is one call's place in its tree. Package interceptor keeps one inside each invocation, so
// that a call is a single allocation. Keep it small, since that allocation is most of the cost.
type Frame struct {
	context.Context       // what the call was made with
	Site            *Site // nil if the frame stands for no known call

	ended atomic.Bool
	depth uint16
	flags uint8 // do not change once the call is under way

	// State holds the bits of interceptor/invocation.go. It is here to use the padding.
	State uint8
}

const (
	root      = 1 << iota // the call began a tree
	sameDepth             // see BeginSameDepth
	orphaned              // see interceptor.Invocation.Orphaned
	detached              // see Detached
)

// Site is what all the calls of one handler have in common.
type Site struct {
	Handler *handler.Description
	Access  typed.Access // to its message and result

	// LinkContexts is how many contexts one pass through its chain needs for the nested links.
	LinkContexts int
}

// Of returns the innermost frame of ctx, or nil.
func Of(ctx context.Context) *Frame {
	f, _ := ctx.Value(key{}).(*Frame)
	return f
}

// Begin starts a call that was made with ctx.
func (f *Frame) Begin(ctx context.Context, site *Site) {
	f.Context, f.Site = ctx, site
	switch caller := Of(ctx); {
	case caller == nil || caller.Ended():
		f.flags = root
	case caller.KeepsDepth():
		f.depth = caller.depth
	default:
		f.depth = max(caller.depth, caller.depth+1) // saturates, since an overflow would make the call outermost
	}
}

// Branch starts the frame of a fork. It has the same place in the tree as of, and runs until its own End.
func (f *Frame) Branch(ctx context.Context, of *Frame) {
	f.Context, f.Site, f.depth, f.flags = ctx, of.Site, of.depth, of.flags&orphaned
}

// BeginSameDepth is Branch for a frame whose calls are in the tree of of, but no deeper. That keeps
// a handler outermost when the bus that calls it has interceptors.
func (f *Frame) BeginSameDepth(ctx context.Context, of *Frame) {
	f.Branch(ctx, of)
	f.flags |= sameDepth
}

// Injected prepares ctx for a call through an injected handler, so that the
// call is nested even if the caller has dropped its own context.
func Injected(ctx context.Context) context.Context {
	if Of(ctx) != nil {
		return ctx
	}
	return &Frame{Context: ctx, flags: root}
}

// Detached returns a context that belongs to no call and has none of the values of a tree.
func Detached(ctx context.Context) context.Context {
	f := &Frame{Context: ctx, flags: detached}
	f.End()
	return f
}

// End marks the call as over.
func (f *Frame) End() { f.ended.Store(true) }

// Ended reports whether End has been called.
func (f *Frame) Ended() bool { return f.ended.Load() }

// Root reports whether the call began a tree.
func (f *Frame) Root() bool { return f.flags&root != 0 }

// KeepsDepth reports whether f was begun with BeginSameDepth.
func (f *Frame) KeepsDepth() bool { return f.flags&sameDepth != 0 }

// Orphan marks a call that has just begun as cut off from its caller's context.
func (f *Frame) Orphan() { f.flags |= orphaned }

// Orphaned reports whether Orphan has been called.
func (f *Frame) Orphaned() bool { return f.flags&orphaned != 0 }

// Depth is 0 for an outermost call.
func (f *Frame) Depth() int { return int(f.depth) }

type key struct{}

// TreeKey is embedded in a context key whose value is hidden from other trees, and once the call has ended.
type TreeKey struct{}

func (TreeKey) withinTree() {}

// LastingKey is embedded in a context key whose value only [Detached] hides.
type LastingKey struct{}

func (LastingKey) untilDetached() {}

// Value implements [context.Context].
func (f *Frame) Value(k any) any {
	switch k.(type) {
	case key:
		if !f.Ended() || !f.isNestedMethod() {
			return f
		}
	case interface{ withinTree() }:
		if f.Root() || f.Ended() && !f.isNestedMethod() {
			return nil
		}
	case interface{ untilDetached() }:
		if f.flags&detached != 0 {
			return nil
		}
	}
	return f.Context.Value(k)
}

// isNestedMethod reports whether f is a nested call of a facade's method. Such a method may return its
// context, or a lazy iterator that holds it. Without the facade that context would be the caller's,
// and in the caller's transaction. So once the method has returned, Value passes over its frame.
func (f *Frame) isNestedMethod() bool {
	return f.flags&(root|sameDepth) == 0 && f.Site != nil && f.Site.Handler.Facade
}

// String keeps package fmt away from fields that another goroutine may write.
func (f *Frame) String() string { return "fxweave call" }
