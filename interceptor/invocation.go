package interceptor

import (
	"fmt"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/frame"
)

// Invocation is one call of one handler.
type Invocation struct {
	frame   frame.Frame
	payload payload
	rare    atomic.Pointer[rare] // nested calls read it from their own goroutines
}

// rare holds what most calls do without. The size of an Invocation is the
// largest part of the cost of a call.
type rare struct {
	muted     *muted      // set before the chain starts; see reentry.go
	origin    *Invocation // of a fork; set before the chain starts
	previous  any         // the message before SetMessage
	fault     error       // a misuse that has yet to be reported
	bag       *bagItem
	listeners *listener

	// Nested calls reach these from their own goroutines.
	id      atomic.Uint64
	tree    atomic.Pointer[tree]
	carried atomic.Pointer[PanicError] // see Repanic
	seen    atomic.Bool                // Recovered has returned carried
}

// The bits of the frame's State, which is zero when a link has nothing to look into.
const (
	noResult uint8 = 1 << iota // the handler has a result, and none is set
	faulty                     // rare.fault is set
	replaced                   // the running interceptor has set the message
	forked                     // made by Fork; next has to start a strand for it
)

// Handler describes the handler that is being called.
func (c *Invocation) Handler() *handler.Description { return c.frame.Site.Handler }

// Depth is 0 for an outermost call, 1 for a call nested in that, and so on.
func (c *Invocation) Depth() int { return c.frame.Depth() }

// Orphaned reports whether this call, or one that it is nested in, was made by a
// handler that dropped its context. Whatever travelled in that context, such as a
// transaction, is out of reach.
func (c *Invocation) Orphaned() bool { return c.frame.Orphaned() }

// Message returns the command, query or event. [MessageAs] needs no cast and,
// for the message's own type, no allocation.
func (c *Invocation) Message() any { return c.payload.getMessage() }

// SetMessage replaces the message for the rest of the chain, until the interceptor
// returns. It also takes a pointer to one, such as a typed interceptor may be given.
// A value of the wrong type fails the call with [ErrWrongType].
func (c *Invocation) SetMessage(message any) {
	previous := c.Message()
	switch {
	case !c.payload.setMessage(message):
		c.fail(fmt.Errorf("%w: it set a message of type %T, but %v takes %v",
			ErrWrongType, message, c.Handler(), c.Handler().Message))
	case c.frame.State&replaced == 0:
		c.extras().previous = previous
		c.frame.State |= replaced
	}
}

// Result returns what the handler or [Invocation.SetResult] produced. It is
// nil before that, after the handler has failed, and for a handler that has no
// result.
func (c *Invocation) Result() any {
	if c.frame.State&noResult != 0 {
		return nil
	}
	return c.payload.getResult()
}

// SetResult sets what the caller will receive. A value of the wrong type fails
// the call with [ErrWrongType].
func (c *Invocation) SetResult(result any) {
	h := c.Handler()
	switch {
	case !hasResult(h):
		c.fail(fmt.Errorf("%w: it set a result of type %T, but %v (%v) has no result",
			ErrWrongType, result, h, h.Kind))
	case !c.payload.setResult(result):
		c.fail(fmt.Errorf("%w: it set a result of type %T, but %v returns %v",
			ErrWrongType, result, h, h.Result))
	default:
		c.frame.State &^= noResult
	}
}

// clearResult takes back a result, so that the caller gets the zero value.
func (c *Invocation) clearResult() {
	c.payload.zeroResult()
	c.frame.State |= noResult
}

// MessageAs returns the message if it is an M, or implements the interface M. If
// only a pointer to it does, MessageAs returns a pointer to the call's own copy.
func MessageAs[M any](call *Invocation) (M, bool) {
	return as[M](call.payload.messageAddr(), call.Message)
}

// ResultAs is [MessageAs] for the result, if there is one.
func ResultAs[R any](call *Invocation) (none R, ok bool) {
	if call.frame.State&noResult != 0 || !hasResult(call.Handler()) {
		return none, false
	}
	return as[R](call.payload.resultAddr(), call.Result)
}

func as[T any](addr any, value func() any) (T, bool) {
	if exact, ok := addr.(*T); ok {
		return *exact, true
	}
	boxed := value()
	typed, ok := boxed.(T)
	if !ok && any(typed) == nil && boxed != nil { // T is an interface
		typed, ok = addr.(T)
	}
	return typed, ok
}

func hasResult(h *handler.Description) bool { return h.Returns == handler.ReturnsValues }

func (c *Invocation) extras() *rare {
	if r := c.rare.Load(); r != nil {
		return r
	}
	c.rare.CompareAndSwap(nil, new(rare))
	return c.rare.Load()
}
