package interceptor

import "context"

// An interceptor that applies to nested calls and itself calls a handler would run
// again on that call, without end. So a call made with the context that such an
// interceptor was given mutes it, for that call and all calls below. The context
// says which interceptor that is (see view), so no other is ever muted.

// muted lists the interceptors that a call must not pass through.
type muted struct {
	name string
	rest *muted
}

func (m *muted) has(name string) bool {
	for ; m != nil; m = m.rest {
		if m.name == name {
			return true
		}
	}
	return false
}

func (c *Invocation) muted() *muted {
	if r := c.rare.Load(); r != nil {
		return r.muted
	}
	return nil
}

// HandlerContext returns ctx as the handler would receive it. A call that is made with the
// result passes through every interceptor, the running one included. Use it for a callback
// that does work on the handler's behalf.
func (c *Invocation) HandlerContext(ctx context.Context) context.Context {
	return c.seenAs(ctx, callView)
}

// inherit takes over what a nested call has from the call that made it.
func (c *Invocation) inherit(ctx context.Context) {
	v, ok := ctx.Value(invocationKey{}).(view)
	if !ok {
		c.frame.Orphan()
		return
	}
	caller := v.invocation()
	if caller.Orphaned() {
		c.frame.Orphan()
	}
	m := caller.muted()
	if n := v.holder(); n >= 0 {
		m = &muted{name: caller.frame.Site.NestedLinks[n], rest: m}
	}
	if m != nil {
		c.extras().muted = m
	}
}

// tracked gives the nested link at index its own view, or skips it if it is muted.
func tracked(name string, index int, intercept Func) Func {
	as := linkView(index)
	return func(ctx context.Context, call *Invocation, next Next) error {
		ctx = call.seenAs(ctx, as)
		if call.muted().has(name) {
			return next(ctx, call)
		}
		return intercept(ctx, call, next)
	}
}

// untracked takes the view of a nested link off the context, for what follows it.
func untracked(rest Next) Next {
	return func(ctx context.Context, call *Invocation) error { return rest(call.seenAs(ctx, callView), call) }
}
