package interceptor

import (
	"context"
	"time"

	"github.com/fxweave/fxweave/internal/call/frame"
)

// A call learns of its caller from its context. Package frame takes the depth from that, and this
// file takes the rest: which invocation made the call, and whether its handler or a link did.
//
// The link matters because an interceptor that applies to nested calls, and itself calls a handler,
// would run again on that call, without end. So each such link gets a context that names it. A call
// that is made with that context skips the link, and so do all the calls below.

// callerKey finds the innermost caller in a context.
type callerKey struct{}

// caller is a context that says who makes the calls that are made with it.
type caller interface {
	// who returns the name of a nested link, or nil for the handler and all other links.
	who() (call *Invocation, link *string)
}

// callerOf returns nil for a context that derives from no invocation.
func callerOf(ctx context.Context) (call *Invocation, link *string) {
	if c, ok := ctx.Value(callerKey{}).(caller); ok {
		return c.who()
	}
	return nil, nil
}

// runningCall returns the call that ctx belongs to, or nil if that has ended or ctx was detached from it.
func runningCall(ctx context.Context) *Invocation {
	f := frame.Of(ctx)
	if f == nil || f.Ended() {
		return nil
	}
	call, _ := callerOf(ctx)
	// Package frame passes over a facade's method that has returned its context. Pass over its invocation too.
	for call != nil && call.frame.Ended() && call.frame.Site != f.Site {
		call = call.parent()
	}
	return call
}

// ownCall is runningCall for what belongs to one call alone. It never gives a caller's call in place of one that has ended.
func ownCall(ctx context.Context) *Invocation {
	f := frame.Of(ctx)
	call, _ := callerOf(ctx)
	switch {
	case f == nil || f.Ended() || call == nil || call.frame.Ended():
		return nil
	case f.KeepsDepth(): // the callback of transaction.Run is a part of the handler that has called that
		return ownCall(call.origin().frame.Context)
	}
	return call
}

// callContext is an Invocation in its role as the context that its chain begins with.
type callContext Invocation

func (c *callContext) who() (*Invocation, *string) { return (*Invocation)(c), nil }
func (c *callContext) Deadline() (time.Time, bool) { return c.frame.Deadline() }
func (c *callContext) Done() <-chan struct{}       { return c.frame.Done() }
func (c *callContext) Err() error                  { return c.frame.Err() }
func (c *callContext) String() string              { return "interceptor.Invocation" }

func (c *callContext) Value(key any) any {
	switch key.(type) {
	case callerKey:
		return c
	case givenKey:
		return nil
	}
	return c.frame.Value(key)
}

// linkContext names the nested link that has the context. With no name it undoes an outer one.
type linkContext struct {
	context.Context
	call *Invocation
	link *string

	spare *linkContext // the next free one, since a pass through a chain allocates all that it needs at once
}

func (c *linkContext) who() (*Invocation, *string) { return c.call, c.link }
func (c *linkContext) String() string              { return "interceptor.Invocation" }

func (c *linkContext) Value(key any) any {
	if _, ok := key.(callerKey); ok {
		return c
	}
	return c.Context.Value(key)
}

// contextFor returns ctx as a nested link is to get it, or for nil, as the handler is.
func (c *Invocation) contextFor(ctx context.Context, link *string) context.Context {
	var unused *linkContext
	if outer, ok := ctx.Value(callerKey{}).(*linkContext); ok && outer.call == c {
		unused, outer.spare = outer.spare, nil // an interceptor may call next again, and must then get others
		if ctx == context.Context(outer) {
			ctx = outer.Context // there is no need to stack them
		}
	}
	if unused == nil {
		unused = newLinkContexts(c.frame.Site.LinkContexts)
	}
	unused.Context, unused.call, unused.link = ctx, c, link
	return unused
}

func newLinkContexts(count int) (first *linkContext) {
	all := make([]linkContext, count)
	for n := 1; n < count; n++ {
		all[n-1].spare = &all[n]
	}
	return &all[0]
}

// HandlerContext returns ctx as the handler would receive it. A call that is made with the
// result passes through every interceptor, the running one included. Use it for a callback
// that does work on the handler's behalf.
func (c *Invocation) HandlerContext(ctx context.Context) context.Context {
	return &linkContext{Context: ctx, call: c}
}

// asNestedLink gives a link its own context, or skips the link if it has led to this call.
// It is not inlined, for the reason that byDepth gives.
//
//go:noinline
func asNestedLink(name string, intercept Func) Func {
	return func(ctx context.Context, call *Invocation, next Next) error {
		ctx = call.contextFor(ctx, &name)
		if call.skipped().has(name) {
			return next(ctx, call)
		}
		return intercept(ctx, call, next)
	}
}

// afterNestedLink takes the name of a link off the context, for the rest of the chain.
func afterNestedLink(rest Next) Next {
	return func(ctx context.Context, call *Invocation) error { return rest(call.contextFor(ctx, nil), call) }
}

// skippedLink is a list of the links that a call must not pass through.
type skippedLink struct {
	name string
	rest *skippedLink
}

func (s *skippedLink) has(name string) bool {
	for ; s != nil; s = s.rest {
		if s.name == name {
			return true
		}
	}
	return false
}

// inherit takes over what a nested call has from the call that made it.
func (c *Invocation) inherit(ctx context.Context) {
	parent, link := callerOf(ctx)
	if parent == nil || parent.Orphaned() {
		c.frame.Orphan()
	}
	if parent == nil {
		return
	}
	skipped := parent.skipped()
	if link != nil {
		skipped = &skippedLink{*link, skipped}
	}
	if skipped != nil {
		c.extras().skipped = skipped
	}
}

// parent returns the call that made c, or nil if c is outermost or that call dropped its context.
func (c *Invocation) parent() *Invocation {
	f := &c.origin().frame
	if f.Root() {
		return nil
	}
	parent, _ := callerOf(f.Context)
	return parent
}

// root returns the outermost call that is known of c's tree.
func (c *Invocation) root() *Invocation {
	for parent := c.parent(); parent != nil; parent = c.parent() {
		c = parent
	}
	return c.origin()
}
