package interceptor

import "sync/atomic"

// extras holds what most calls do without, and is allocated when it is first needed. The size of an
// Invocation is the largest part of the cost of a call.
type extras struct {
	// These are set before the chain starts.
	skipped *skippedLink // see nesting.go
	origin  *Invocation  // of a fork

	// These belong to the goroutine that has the invocation.
	previousMessage any   // from before SetMessage
	misuse          error // that has yet to be reported
	sink            sink  // of a stream

	// The handler and nested calls reach these from their own goroutines.
	bag       atomic.Pointer[bagItem]
	listeners atomic.Pointer[listener]
	id        atomic.Uint64
	tree      atomic.Pointer[tree]
	repanic   atomic.Pointer[PanicError] // see Repanic
	recovered atomic.Bool                // Recovered has returned it
}

func (c *Invocation) extras() *extras {
	if e := c.lazyExtras.Load(); e != nil {
		return e
	}
	c.lazyExtras.CompareAndSwap(nil, new(extras))
	return c.lazyExtras.Load()
}

// These read a field without allocating the extras.

func (c *Invocation) skipped() *skippedLink {
	if e := c.lazyExtras.Load(); e != nil {
		return e.skipped
	}
	return nil
}

// origin returns the invocation that c is a fork of, or c.
func (c *Invocation) origin() *Invocation {
	if e := c.lazyExtras.Load(); e != nil && e.origin != nil {
		return e.origin
	}
	return c
}

func (c *Invocation) listeners() *listener {
	if e := c.lazyExtras.Load(); e != nil {
		return e.listeners.Load()
	}
	return nil
}

func (c *Invocation) sink() sink {
	if e := c.lazyExtras.Load(); e != nil {
		return e.sink
	}
	return nil
}

func (c *Invocation) bag() *bagItem {
	if e := c.lazyExtras.Load(); e != nil {
		return e.bag.Load()
	}
	return nil
}
