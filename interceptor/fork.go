package interceptor

import (
	"context"
	"errors"
)

// Fork returns a copy of the invocation to pass to next in place of it. What
// the rest of the chain does to the copy leaves the original as it was, so
// forks can run in parallel, or one after another from the same start.
//
// Call Fork on the interceptor's own goroutine. A fork counts as a running call
// until its next returns, even if the interceptor has returned before that.
func (c *Invocation) Fork() *Invocation {
	fork := c.copyUnder(c.frame.Context)
	fork.frame.State |= isFork
	return fork
}

// Adopt takes over the result and the bag of a fork whose next has returned.
func (c *Invocation) Adopt(fork *Invocation) {
	if fork.origin() != c.origin() {
		c.fail(errors.New("it adopted an invocation that is not a fork of this one"))
		return
	}
	c.frame.Site.Access.SetResult(c.typedCall, fork.typedCall)
	if bag := fork.bag(); bag != c.bag() {
		c.extras().bag.Store(bag)
	}
	c.frame.State = c.frame.State&^noResult | fork.frame.State&noResult
}

// copyUnder returns a copy of c that runs under ctx.
func (c *Invocation) copyUnder(ctx context.Context) *Invocation {
	call, invocation := c.frame.Site.Access.New(c.typedCall)
	twin := invocation.(*Invocation)
	twin.typedCall = call
	twin.frame.Branch(ctx, &c.frame)
	twin.frame.State = c.frame.State & noResult
	e := &extras{skipped: c.skipped(), origin: c.origin(), sink: c.sink()}
	e.bag.Store(c.bag())
	e.listeners.Store(c.listeners())
	twin.lazyExtras.Store(e)
	return twin
}

// runFork runs the rest of the chain on a copy of the fork. The copy is the context, and ends when
// this one call of next does.
func (c *Invocation) runFork(ctx context.Context, rest Next) error {
	running := c.copyUnder(ctx)
	defer running.frame.End()
	err := rest((*callContext)(running), running)
	c.Adopt(running)
	return err
}
