package interceptor

import (
	"context"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/frame"
)

// run takes one call through the chain that its depth calls for.
func (p *pipeline) run(ctx context.Context, call *Invocation) (err error) {
	call.frame.Begin(ctx, &p.site)
	returned := false
	defer func() {
		call.frame.End()
		if err != nil || !returned || call.rare.Load() != nil {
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

// finish does what the end of an ordinary call has no need of.
func (c *Invocation) finish(err error, returned bool) error {
	if r := c.rare.Load(); r != nil {
		c.logUnseenPanic(r)
		if t := r.tree.Load(); t != nil {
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

// relayed wraps the target of a dispatch. The handlers that it calls keep the
// depth that they would have had without interceptors on the bus.
func relayed(target Next) Next {
	return func(ctx context.Context, call *Invocation) error {
		if g := call.given(); call.Handler().Kind == handler.KindEvent {
			// An event's Presend interceptors are on the dispatch, to run only once.
			ctx = &given{ctx, Sent{}, g}
		} else if g != nil {
			ctx = &given{ctx, g.value, g.rest}
		}
		var relay frame.Frame
		relay.Relay(ctx, &call.frame)
		defer relay.End()
		return target(&relay, call)
	}
}
