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

// origin returns the invocation that c is a fork of, or c.
func (c *Invocation) origin() *Invocation {
	if r := c.rare.Load(); r != nil && r.origin != nil {
		return r.origin
	}
	return c
}

func (c *Invocation) parent() *Invocation {
	f := &c.origin().frame
	if f.Root() {
		return nil
	}
	if v, ok := f.Context.Value(invocationKey{}).(view); ok {
		return v.invocation()
	}
	return nil
}

// root returns the outermost call that is known of c's tree.
func (c *Invocation) root() *Invocation {
	for parent := c.parent(); parent != nil; parent = c.parent() {
		c = parent
	}
	return c.origin()
}
