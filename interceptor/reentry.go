package interceptor

import "context"

// An interceptor that applies to nested calls and itself calls a handler would
// run again on that call, without end. So an invocation records which such
// interceptor is acting. A call made with an interceptor's context mutes the
// acting one, for itself and all calls below it. A call made with the
// handler's context mutes none, whatever is acting at that moment.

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

func (c *Invocation) mute(m *muted) {
	if m != nil {
		c.extras().muted = m
	}
}

// inherit takes over what a nested call has from the call that made it.
func (c *Invocation) inherit(ctx context.Context) {
	switch caller := ctx.Value(invocationKey{}).(type) {
	case handlerContext:
		c.mute((*Invocation)(caller.callContext).muted())
	case *callContext:
		m := (*Invocation)(caller).muted()
		if name := caller.acting.Load(); name != nil {
			m = &muted{name: *name, rest: m}
		}
		c.mute(m)
	default:
		c.orphaned = true
	}
}

// tracked records an interceptor as the acting one while it runs. With a nil
// name it clears the record, for a link that follows a tracked one.
func tracked(name *string, intercept Func) Func {
	return func(ctx context.Context, call *Invocation, next Next) error {
		if name != nil && call.muted().has(*name) {
			return next(ctx, call)
		}
		defer call.acting.Store(call.acting.Swap(name))
		return intercept(ctx, call, next)
	}
}
