package interceptor

import (
	"context"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/frame"
)

// pipeline is a handler's chain, composed into closures twice: for outermost calls, and for nested ones.
type pipeline struct {
	site              frame.Site
	outermost, nested Next
}

// newPipeline does all the work of ordering, once. target calls the handler.
func newPipeline(chain Chain, target Next) *pipeline {
	if chain.Handler.Dispatch {
		target = inPlaceOfDispatch(target)
	}
	nestedLinks := slices.DeleteFunc(slices.Clone(chain.Links), func(l Link) bool { return !l.Nested })
	return &pipeline{
		site:      frame.Site{Handler: chain.Handler, LinkContexts: linkContextsOf(chain.Links)},
		outermost: compose(chain.Links, target),
		nested:    compose(nestedLinks, target),
	}
}

// run takes one call through the chain that its depth calls for.
func (p *pipeline) run(ctx context.Context, call *Invocation, typed payload) (err error) {
	call.payload = typed
	call.frame.Begin(ctx, &p.site)
	returned := false
	defer func() {
		call.frame.End()
		if err != nil || !returned || call.lazyExtras.Load() != nil {
			err = call.finish(err, returned)
		}
	}()
	if !call.frame.Root() {
		call.inherit(ctx)
	}
	chain := p.outermost
	if call.frame.Depth() > 0 {
		chain = p.nested
	}
	err = chain((*callContext)(call), call)
	returned = true
	return err
}

// finish ends a call that has failed, panicked or used its extras.
func (c *Invocation) finish(err error, returned bool) error {
	if e := c.lazyExtras.Load(); e != nil {
		c.logUnseenPanic(e)
		if t := e.tree.Load(); t != nil {
			err = also(err, t.end())
		}
	}
	switch {
	case c.frame.Root():
	case !returned:
		c.reportFailure(errPanicked)
	case err != nil:
		c.reportFailure(err)
	}
	return err
}

// compose builds a chain from the inside out.
func compose(links []Link, target Next) Next {
	if len(links) == 0 {
		return target
	}
	next := toTarget(links[len(links)-1].Name, target)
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
		next = toLink(links[max(n-1, 0)].Name, l.Name, intercept, next)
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

// needsCare are the states in which next cannot simply go on.
const needsCare = misused | messageReplaced | isFork

// toLink returns the Next by which the interceptor named from reaches the one named name.
func toLink(from, name string, intercept Func, next Next) (self Next) {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&needsCare != 0 {
			return call.nextWithCare(ctx, from, self)
		}
		err := intercept(ctx, call, next)
		if call.frame.State != 0 {
			return call.afterInterceptor(name, err)
		}
		return err
	}
}

// toTarget returns the Next of the innermost interceptor.
func toTarget(from string, target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&needsCare != 0 {
			return call.nextWithCare(ctx, from, target)
		}
		return target(ctx, call)
	}
}

// nextWithCare serves an interceptor that has misused the call, passes a fork, or has replaced the message.
func (c *Invocation) nextWithCare(ctx context.Context, from string, rest Next) error {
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

// inPlaceOfDispatch wraps the target of a dispatch, which is the bus sending a message through
// interceptors of its own. The handlers get the depth, and the given values, that they would have had without those.
func inPlaceOfDispatch(target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if g := call.given(); call.Handler().Kind == handler.KindEvent {
			// An event's Presend interceptors are on the dispatch, to run only once.
			ctx = &given{ctx, Sent{}, g}
		} else if g != nil {
			ctx = &given{ctx, g.value, g.rest}
		}
		var f frame.Frame
		f.BeginSameDepth(ctx, &call.frame)
		defer f.End()
		return target(&f, call)
	}
}
