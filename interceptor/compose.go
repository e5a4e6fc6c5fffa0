package interceptor

import (
	"context"
	"slices"

	"github.com/fxweave/fxweave/internal/call/typed"
)

// compose builds a chain from the inside out. end makes the Next of the innermost interceptor, given its name.
func compose(links []Link, end func(from string) Next) Next {
	if len(links) == 0 {
		return end("")
	}
	next := end(links[len(links)-1].Name)
	for n, l := range slices.Backward(links) {
		intercept, isFunc := l.Interceptor.(Func) // saves a call on every pass
		if !isFunc {
			intercept = l.Interceptor.Intercept
		}
		if l.Phase == PhasePresend {
			intercept = unlessSent(intercept)
		}
		if l.Nested {
			intercept = asNestedLink(l.Name, intercept)
		}
		if endsNestedLinks(links, n) {
			next = afterNestedLink(next)
		}
		from := links[max(n-1, 0)].Name // the link to blame if the call arrives misused
		next = toLink(from, l.Name, intercept, next)
	}
	return next
}

// endsNestedLinks reports whether link n applies to nested calls, and what follows it does not.
func endsNestedLinks(links []Link, n int) bool {
	return links[n].Nested && (n+1 == len(links) || !links[n+1].Nested)
}

func linkContextsOf(links []Link) (count int) {
	for n, l := range links {
		if l.Nested {
			count++
		}
		if endsNestedLinks(links, n) {
			count++
		}
	}
	return count
}

// slowPath are the states in which next cannot simply go on.
const slowPath = misused | messageReplaced | isFork

// toLink returns the Next by which the interceptor named from reaches the one named name.
func toLink(from, name string, intercept Func, next Next) (self Next) {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&slowPath != 0 {
			return call.nextSlowly(ctx, from, self)
		}
		err := intercept(ctx, call, next)
		if call.frame.State != 0 {
			return call.afterInterceptor(name, err)
		}
		return err
	}
}

// toHandler returns the Next by which the interceptor named from reaches a handler that is no stream.
// unset is noResult if that has a result, and otherwise 0.
func toHandler(from string, target typed.Target, unset uint8) (self Next) {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&slowPath != 0 {
			return call.nextSlowly(ctx, from, self)
		}
		call.frame.State |= unset // an earlier attempt's result must not survive a failure
		err := target(ctx, call.typedCall, nil)
		if err == nil {
			call.frame.State &^= unset
		}
		return err
	}
}

// toTarget is toHandler for the end of any other chain.
func toTarget(from string, target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&slowPath != 0 {
			return call.nextSlowly(ctx, from, target)
		}
		return target(ctx, call)
	}
}

// nextSlowly serves an interceptor that has misused the call, passes a fork, or has replaced the message.
func (c *Invocation) nextSlowly(ctx context.Context, from string, rest Next) error {
	switch {
	case c.frame.State&misused != 0:
		return c.afterInterceptor(from, nil)
	case c.frame.State&isFork != 0:
		return c.runFork(ctx, rest)
	}
	// The links further in may replace the message too, so this one's record of it is put aside.
	e := c.extras()
	previous, message := e.previousMessage, c.Message()
	c.frame.State &^= messageReplaced
	defer func() {
		c.assignMessage(message)
		e.previousMessage = previous
		c.frame.State |= messageReplaced
	}()
	return rest(ctx, c)
}
