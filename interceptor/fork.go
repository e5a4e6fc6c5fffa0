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
	fork := c.strand(c.frame.Context)
	fork.frame.State |= forked
	return fork
}

// Adopt takes over the result and the bag of a fork whose next has returned.
func (c *Invocation) Adopt(fork *Invocation) {
	if fork.origin() != c.origin() {
		c.fail(errors.New("it adopted an invocation that is not a fork of this one"))
		return
	}
	c.payload.copyResult(fork.payload)
	if bag := fork.bag(); bag != c.bag() {
		c.extras().bag = bag
	}
	c.frame.State = c.frame.State&^noResult | fork.frame.State&noResult
}

// strand copies c into an invocation that runs under ctx.
func (c *Invocation) strand(ctx context.Context) *Invocation {
	s := c.payload.clone()
	s.frame.Branch(ctx, &c.frame)
	s.rare.Store(&rare{muted: c.muted(), origin: c.origin(), bag: c.bag(), listeners: c.listeners()})
	s.frame.State = c.frame.State & noResult
	return s
}

// runFork runs the rest of the chain on a strand of its own, whose lifetime is
// that of this one call of next.
func (c *Invocation) runFork(ctx context.Context, rest Next) error {
	s := c.strand(ctx)
	defer s.frame.End()
	err := rest((*callContext)(s), s)
	c.Adopt(s)
	return err
}
