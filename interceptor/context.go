package interceptor

import (
	"context"
	"time"
)

// invocationKey finds the [view] that a context derives from.
type invocationKey struct{}

// view is an Invocation in its role as a context. Each link that applies to nested
// calls gets a view of its own, so that a call can be traced to the link that made
// it. A view is one pointer wide, and so costs no allocation.
type view interface {
	context.Context
	invocation() *Invocation
	// holder is the index of the link among the chain's nested ones, or -1.
	holder() int
}

// callContext is the view of the handler and of all other links.
type callContext Invocation

func (c *callContext) invocation() *Invocation     { return (*Invocation)(c) }
func (c *callContext) holder() int                 { return -1 }
func (c *callContext) Deadline() (time.Time, bool) { return c.frame.Deadline() }
func (c *callContext) Done() <-chan struct{}       { return c.frame.Done() }
func (c *callContext) Err() error                  { return c.frame.Err() }
func (c *callContext) String() string              { return "interceptor.Invocation" }

func (c *callContext) Value(key any) any {
	switch key.(type) {
	case invocationKey:
		return c
	case givenKey:
		return nil
	}
	return c.frame.Value(key)
}

func callView(c *callContext) view { return c }

// linkContext is the view of one link. It has no room for the link's index, so it
// carries it in its type, as two octal digits.
type linkContext[High, Low digit] struct{ *callContext }

type digit interface {
	[0]byte | [1]byte | [2]byte | [3]byte | [4]byte | [5]byte | [6]byte | [7]byte
}

func (c linkContext[High, Low]) holder() int { return 8*len(*new(High)) + len(*new(Low)) }

func (c linkContext[High, Low]) Value(key any) any {
	if _, ok := key.(invocationKey); ok {
		return c
	}
	return c.callContext.Value(key)
}

// farLinkContext serves links beyond the 64th, at the price of an allocation.
type farLinkContext struct {
	*callContext
	index int
}

func (c farLinkContext) holder() int { return c.index }

func (c farLinkContext) Value(key any) any {
	if _, ok := key.(invocationKey); ok {
		return c
	}
	return c.callContext.Value(key)
}

type viewMaker func(*callContext) view

// linkView returns the maker of views for the nested link at index.
func linkView(index int) viewMaker {
	if index >= 64 {
		return func(c *callContext) view { return farLinkContext{c, index} }
	}
	return [...]func(int) viewMaker{
		row[[0]byte], row[[1]byte], row[[2]byte], row[[3]byte], row[[4]byte], row[[5]byte], row[[6]byte], row[[7]byte],
	}[index/8](index % 8)
}

func row[H digit](low int) viewMaker {
	return [...]viewMaker{
		cell[H, [0]byte], cell[H, [1]byte], cell[H, [2]byte], cell[H, [3]byte],
		cell[H, [4]byte], cell[H, [5]byte], cell[H, [6]byte], cell[H, [7]byte],
	}[low]
}

func cell[High, Low digit](c *callContext) view { return linkContext[High, Low]{c} }

// seenAs returns ctx as the given view of the call. It allocates only if an
// interceptor has already done so to derive ctx.
func (c *Invocation) seenAs(ctx context.Context, as viewMaker) context.Context {
	v := as((*callContext)(c))
	if own, ok := ctx.(view); ok && own.invocation() == c {
		return v
	}
	return context.WithValue(ctx, invocationKey{}, v)
}
