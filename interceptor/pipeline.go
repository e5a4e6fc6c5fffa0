package interceptor

import (
	"context"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// pipeline is a handler's chain, composed into closures twice: for outermost calls, and for nested ones.
type pipeline struct {
	site              frame.Site
	outermost, nested Next
	initialState      uint8
}

// runner takes a new *typed.Call, and the invocation in it, through a chain. yield is for the items of a stream.
type runner = func(ctx context.Context, call *Invocation, typedCall any, yield func(typedCall any) bool) error

// newRunner does all the work of ordering, once.
func newRunner(chain Chain, h typed.Handler) runner {
	p := &pipeline{site: frame.Site{Handler: chain.Handler, Access: h.Access, LinkContexts: linkContextsOf(chain.Links)}}
	target, run := plainTarget(h.Target), p.run
	if _, result := h.Types(); h.Stream {
		target, run = streamTarget(h.Target), p.runStream
	} else if result != nil {
		target, p.initialState = resultTarget(h.Target), noResult
	}
	if chain.Handler.Dispatch {
		target = inPlaceOfDispatch(target)
	}
	p.outermost = compose(chain.Links, target)
	p.nested = compose(slices.DeleteFunc(slices.Clone(chain.Links), func(l Link) bool { return !l.Nested }), target)
	return run
}

func plainTarget(target typed.Target) Next {
	return func(ctx context.Context, call *Invocation) error { return target(ctx, call.typed, nil) }
}

func resultTarget(target typed.Target) Next {
	return func(ctx context.Context, call *Invocation) error {
		call.frame.State |= noResult // an earlier attempt's result must not survive a failure
		err := target(ctx, call.typed, nil)
		if err == nil {
			call.frame.State &^= noResult
		}
		return err
	}
}

// run takes one call through the chain that its depth calls for.
func (p *pipeline) run(ctx context.Context, call *Invocation, typedCall any, _ func(any) bool) (err error) {
	call.typed, call.frame.State = typedCall, p.initialState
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
