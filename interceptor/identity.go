package interceptor

import "math/rand/v2"

// ID returns a random number, never 0, that identifies this call. Forks of a call
// have its ID.
func (c *Invocation) ID() uint64 {
	id := &c.origin().extras().id
	for id.Load() == 0 {
		id.CompareAndSwap(0, rand.Uint64())
	}
	return id.Load()
}

// ParentID returns the ID of the call that made this one, or 0 if there is none or
// it dropped its context.
func (c *Invocation) ParentID() uint64 {
	if parent := c.parent(); parent != nil {
		return parent.ID()
	}
	return 0
}
