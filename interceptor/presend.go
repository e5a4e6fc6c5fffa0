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

// Sent is for adapters. It is given to a call whose [Presend] interceptors have already run, as bus.Deliver does. See
// [WithGiven].
type Sent struct{}

func (c *Invocation) sent() bool {
	_, sent := Given[Sent](c)
	return sent
}
