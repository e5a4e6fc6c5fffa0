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

// findCaller links a nested call to the call that made it.
func (c *Invocation) findCaller(ctx context.Context) {
	switch caller := ctx.Value(invocationKey{}).(type) {
	case handlerContext:
		c.parent, c.muted = (*Invocation)(caller.callContext), caller.muted
	case *callContext:
		c.parent, c.muted = (*Invocation)(caller), caller.muted
		if name := caller.acting.Load(); name != nil {
			c.muted = &muted{name: *name, rest: c.muted}
		}
	}
}

// tracked records an interceptor as the acting one while it runs. With a nil
// name it clears the record, for a link that follows a tracked one.
type tracked struct {
	name  *string
	inner Interceptor
}

func (t *tracked) Intercept(ctx context.Context, call *Invocation, next Next) error {
	if t.name != nil && call.muted.has(*t.name) {
		return next(ctx, call)
	}
	defer call.acting.Store(call.acting.Swap(t.name))
	return t.inner.Intercept(ctx, call, next)
}
