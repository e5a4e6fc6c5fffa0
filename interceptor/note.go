package interceptor

// Listen has fn called with each note that the interceptors further in announce
// during this call. That is how an observer learns of a cache hit or a retry. fn may
// run on the goroutine of a fork or of the handler, and must ignore notes that it does not know.
func (c *Invocation) Listen(fn func(note any)) {
	c.extras().listeners.Store(&listener{fn, c.listeners()})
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
