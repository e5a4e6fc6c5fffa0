package interceptor

import (
	"context"
	"time"
)

// invocationKey finds the call that a context belongs to: a *callContext if an
// interceptor was given that context, a handlerContext if the handler was.
type invocationKey struct{}

// callContext is an Invocation in its role as the context of the chain.
type callContext Invocation

func (c *callContext) Deadline() (time.Time, bool) { return c.frame.Deadline() }
func (c *callContext) Done() <-chan struct{}       { return c.frame.Done() }
func (c *callContext) Err() error                  { return c.frame.Err() }
func (c *callContext) String() string              { return "interceptor.Invocation" }

func (c *callContext) Value(key any) any {
	if _, ok := key.(invocationKey); ok {
		return c
	}
	return c.frame.Value(key)
}

// handlerContext is the same context as the handler receives it. It is one
// pointer wide, so making an interface of it allocates nothing.
type handlerContext struct{ *callContext }

func (c handlerContext) Value(key any) any {
	if _, ok := key.(invocationKey); ok {
		return c
	}
	return c.frame.Value(key)
}

// forHandler marks ctx as the handler's own. It allocates only if an
// interceptor has already done so to derive ctx.
func (c *Invocation) forHandler(ctx context.Context) context.Context {
	marked := handlerContext{(*callContext)(c)}
	if own, ok := ctx.(*callContext); ok && own == marked.callContext {
		return marked
	}
	return context.WithValue(ctx, invocationKey{}, marked)
}
