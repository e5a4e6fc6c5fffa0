package interceptor

import (
	"context"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// runner takes a new *typed.Call, and the invocation in it, through a chain. yield is for the items of a stream.
type runner = func(ctx context.Context, call *Invocation, typedCall any, yield func(typedCall any) bool) error

// newRunner does all the work of ordering, once.
func newRunner(chain Chain, h typed.Handler) runner {
	site := &frame.Site{Handler: chain.Handler, Access: h.Access, LinkContexts: linkContextsOf(chain.Links)}
	var initialState uint8
	if _, result := h.Types(); result != nil && !h.Stream {
		initialState = noResult
	}
	end := func(from string) Next {
		next := toHandler(from, h.Target, initialState)
		if h.Stream {
			next = toTarget(from, streamTarget(h.Target))
		}
		if chain.Handler.Dispatch {
			next = toTarget(from, inPlaceOfDispatch(next))
		}
		return next
	}
	nestedLinks := slices.DeleteFunc(slices.Clone(chain.Links), func(l Link) bool { return !l.Nested })
	run := byDepth(site, initialState, compose(chain.Links, end), compose(nestedLinks, end))
	if h.Stream {
		return streaming(run)
	}
	return run
}

// byDepth returns the runner that begins a call, takes it through the chain that its depth calls for, and ends it.
// It is not inlined, since the compiler would then inline nothing into its closure.
//
//go:noinline
func byDepth(site *frame.Site, initialState uint8, outermost, nested Next) runner {
	return func(ctx context.Context, call *Invocation, typedCall any, _ func(any) bool) (err error) {
		call.typedCall, call.frame.State = typedCall, initialState
		call.frame.Begin(ctx, site)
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
		chain := outermost
		if call.frame.Depth() > 0 {
			chain = nested
		}
		err = chain((*callContext)(call), call)
		returned = true
		return err
	}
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
