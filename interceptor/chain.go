package interceptor

import (
	"context"
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/frame"
)

// Link is an interceptor in a chain.
type Link struct {
	// Name identifies the interceptor in errors. Links of one name count as
	// one interceptor, also across chains.
	Name        string
	Interceptor Interceptor

	// Nested makes the link run on nested calls as well as outermost ones.
	Nested bool

	// Phase is that of the interceptor, if it is an [Advice].
	Phase Phase
}

// Chain is what to wrap one handler in.
type Chain struct {
	// Handler describes the handler. If nil, it is described when it is wrapped.
	Handler *handler.Description

	// Links are the interceptors, outermost first.
	Links []Link
}

// NewChain chains interceptors by hand, with no container, in the order given. One
// that embeds tags.ApplyToNested runs on nested calls too.
func NewChain(interceptors ...Interceptor) Chain {
	links := make([]Link, len(interceptors))
	for n, i := range interceptors {
		_, nested := i.(interface{ AppliesToNested() })
		links[n] = Link{Name: fmt.Sprintf("#%d %T", n+1, i), Interceptor: i, Nested: nested}
		if a, ok := i.(interface{ Phase() Phase }); ok {
			links[n].Phase = a.Phase()
		}
		if nested { // must not be taken for a link of another chain; see reentry.go
			links[n].Name += fmt.Sprintf(" in chain %p", links)
		}
	}
	return Chain{Links: links}
}

// pipeline is a composed chain. All the work of ordering is done once, here.
type pipeline struct {
	site              frame.Site
	outermost, nested Next
}

func newPipeline(chain Chain, target Next) pipeline {
	p := pipeline{site: frame.Site{Handler: chain.Handler}}
	if chain.Handler.Dispatch {
		target = relayed(target)
	}
	var nestedLinks []Link
	for _, l := range chain.Links {
		if l.Nested {
			nestedLinks, p.site.NestedLinks = append(nestedLinks, l), append(p.site.NestedLinks, l.Name)
		}
	}
	p.outermost, p.nested = connect(chain.Links, len(nestedLinks), target), connect(nestedLinks, len(nestedLinks), target)
	return p
}

// connect builds the chain from the inside out. nestedLeft counts its nested links.
func connect(links []Link, nestedLeft int, target Next) Next {
	if len(links) == 0 {
		return target
	}
	next, innerIsNested := lastLink(links[len(links)-1].Name, target), false
	for n, l := range slices.Backward(links) {
		intercept, isFunc := l.Interceptor.(Func) // saves a call on every pass
		if !isFunc {
			intercept = l.Interceptor.Intercept
		}
		if l.Phase == PhasePresend {
			intercept = unlessSent(intercept)
		}
		if l.Nested {
			nestedLeft--
			intercept = tracked(l.Name, nestedLeft, intercept)
			if !innerIsNested {
				next = untracked(next)
			}
		}
		next, innerIsNested = link(links[max(n-1, 0)].Name, l.Name, intercept, next), l.Nested
	}
	return next
}

// link returns the Next that the interceptor named outer calls to reach the one
// named name.
func link(outer, name string, intercept Func, next Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&(faulty|replaced|forked) != 0 {
			return call.detour(ctx, outer, link(outer, name, intercept, next))
		}
		err := intercept(ctx, call, next)
		if call.frame.State != 0 {
			return call.audit(name, err)
		}
		return err
	}
}

// lastLink returns the Next that the innermost interceptor calls.
func lastLink(outer string, target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if call.frame.State&(faulty|replaced|forked) != 0 {
			return call.detour(ctx, outer, target)
		}
		return target(ctx, call)
	}
}

// detour handles a call of next that is out of the ordinary.
func (c *Invocation) detour(ctx context.Context, caller string, rest Next) error {
	switch {
	case c.frame.State&faulty != 0:
		return c.audit(caller, nil)
	case c.frame.State&forked != 0:
		return c.runFork(ctx, rest)
	}
	// The caller has replaced the message. The links below keep their own record.
	r := c.extras()
	previous, message := r.previous, c.Message()
	c.frame.State &^= replaced
	defer func() {
		c.payload.setMessage(message)
		r.previous = previous
		c.frame.State |= replaced
	}()
	return rest(ctx, c)
}
