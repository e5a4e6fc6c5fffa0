package interceptor

import "context"

// Presend is [Before] for the sender's side, and runs once for each message. For
// a message that goes to an asynchronous channel it runs in the sender, and not
// again in the worker. On a direct call it runs ahead of the Before interceptors.
// For an event it runs once, however many listeners there are.
func Presend[M any](fn func(ctx context.Context, call *Invocation, message M) (context.Context, error)) Advice {
	return advise(PhasePresend, before(fn))
}

// unlessSent skips a Presend link for a message that has been through it. One that is
// hidden inside another interceptor is not known to the sender, and so still runs.
func unlessSent(intercept Func) Func {
	return func(ctx context.Context, call *Invocation, next Next) error {
		if call.sent() {
			return next(ctx, call)
		}
		return intercept(ctx, call, next)
	}
}

// sentKey marks a context. A call's own context hides the mark, so it holds for
// the calls made directly with that context and for none below them.
type sentKey struct{}

// Sent returns a context for delivering a message whose [Presend] interceptors
// have already run. bus.Deliver calls it.
func Sent(ctx context.Context) context.Context { return context.WithValue(ctx, sentKey{}, true) }

func (c *Invocation) sent() bool { return c.origin().frame.Context.Value(sentKey{}) != nil }
