package interceptor

import (
	"context"
	"slices"

	"github.com/fxweave/fxweave/handler"
)

// Link is an interceptor in a chain.
type Link struct {
	// Name identifies the interceptor in errors. Links of one name count as
	// one interceptor, also across chains.
	Name        string
	Interceptor Interceptor

	// Nested makes the link run on nested calls as well as outermost ones.
	Nested bool
}

// Chain is what to wrap one handler in.
type Chain struct {
	// Handler describes the handler. If nil, it is described when it is wrapped.
	Handler *handler.Description

	// Links are the interceptors, outermost first.
	Links []Link
}

// compose builds the functions that run the chain for an outermost call and
// for a nested one. All the work of ordering is done here, once.
func (c Chain) compose(target Next) (outermost, nested Next) {
	var nestedLinks []Link
	for _, l := range c.Links {
		if l.Nested {
			nestedLinks = append(nestedLinks, l)
		}
	}
	if len(nestedLinks) > 0 {
		inner := target
		target = func(ctx context.Context, call *Invocation) error {
			return inner(call.forHandler(ctx), call)
		}
	}
	return connect(c.Links, target), connect(nestedLinks, target)
}

func connect(links []Link, target Next) Next {
	if len(links) == 0 {
		return target
	}
	next := lastLink(links[len(links)-1].Name, target)
	for n, l := range slices.Backward(links) {
		var outer Link
		if n > 0 {
			outer = links[n-1]
		}
		intercept, isFunc := l.Interceptor.(Func) // saves a call on every pass
		if !isFunc {
			intercept = l.Interceptor.Intercept
		}
		switch {
		case l.Nested:
			intercept = tracked(new(l.Name), intercept)
		case outer.Nested:
			intercept = tracked(nil, intercept)
		}
		next = link(outer.Name, l.Name, intercept, next)
	}
	return next
}

// link returns the Next that the interceptor named outer calls to reach the one
// named name.
func link(outer, name string, intercept Func, next Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.state&(faulty|forked) != 0 {
			return call.detour(ctx, outer, link(outer, name, intercept, next))
		}
		err := intercept(ctx, call, next)
		if call.state != 0 {
			return call.audit(name, err)
		}
		return err
	}
}

// lastLink returns the Next that the innermost interceptor calls.
func lastLink(outer string, target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.state&(faulty|forked) != 0 {
			return call.detour(ctx, outer, target)
		}
		return target(ctx, call)
	}
}

// detour handles a call of next that is out of the ordinary.
func (c *Invocation) detour(ctx context.Context, caller string, rest Next) error {
	if c.state&faulty != 0 {
		return c.audit(caller, nil)
	}
	return c.runFork(ctx, rest)
}
