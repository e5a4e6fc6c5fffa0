package interceptor

// Listen has fn called with each note that the interceptors further in announce
// during this call. That is how an observer learns of a cache hit or a retry. fn may
// run on the goroutine of a fork.
func (c *Invocation) Listen(fn func(note any)) {
	e := c.extras()
	e.listeners = &listener{fn, e.listeners}
}

// Announce passes note to the call's listeners. It costs nothing if there are none.
func Announce[T any](call *Invocation, note T) {
	for l := call.listeners(); l != nil; l = l.previous {
		l.fn(note)
	}
}

type listener struct {
	fn       func(any)
	previous *listener
}
