package interceptor

import (
	"fmt"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/nested"
)

// Invocation is one call of one handler.
type Invocation struct {
	frame    nested.Frame
	payload  payload
	pipeline *pipeline
	rare     atomic.Pointer[rare] // nested calls read it from their own goroutines
	state    state
	orphaned bool
}

// rare holds what most calls do without. The size of an Invocation is the
// largest part of the cost of a call.
type rare struct {
	muted    *muted      // set before the chain starts; see reentry.go
	origin   *Invocation // of a fork; set before the chain starts
	previous any         // the message before SetMessage
	fault    error       // a misuse that has yet to be reported
	bag      *bagItem

	// Nested calls reach these from their own goroutines.
	id   atomic.Uint64
	tree atomic.Pointer[tree]
}

// state is zero when a link has nothing to look into.
type state uint8

const (
	noResult state = 1 << iota // the handler has a result, and none is set
	faulty                     // rare.fault is set
	replaced                   // the running interceptor has set the message
	forked                     // made by Fork; next has to start a strand for it
)

// Handler describes the handler that is being called.
func (c *Invocation) Handler() *handler.Description { return c.frame.Handler() }

// Depth is 0 for an outermost call, 1 for a call nested in that, and so on.
func (c *Invocation) Depth() int { return c.frame.Depth() }

// Orphaned reports whether this call, or one that it is nested in, was made by a
// handler that dropped its context. Whatever travelled in that context, such as a
// transaction, is out of reach.
func (c *Invocation) Orphaned() bool { return c.orphaned }

// Message returns the command, query or event. [MessageAs] needs no cast and
// no allocation.
func (c *Invocation) Message() any { return c.payload.getMessage() }

// SetMessage replaces the message for the rest of the chain, until the interceptor
// returns. A value of the wrong type fails the call with [ErrWrongType].
func (c *Invocation) SetMessage(message any) {
	previous := c.Message()
	switch {
	case !c.payload.setMessage(message):
		c.fail(fmt.Errorf("%w: it set a message of type %T, but %v takes %v",
			ErrWrongType, message, c.Handler(), c.Handler().Message))
	case c.state&replaced == 0:
		c.extras().previous = previous
		c.state |= replaced
	}
}

// Result returns what the handler or [Invocation.SetResult] produced. It is
// nil before that, after the handler has failed, and for a handler that has no
// result.
func (c *Invocation) Result() any {
	if c.state&noResult != 0 {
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
		c.state &^= noResult
	}
}

// clearResult takes back a result, so that the caller gets the zero value.
func (c *Invocation) clearResult() {
	c.payload.zeroResult()
	c.state |= noResult
}

// MessageAs returns the message if it is an M, or implements the interface M.
func MessageAs[M any](call *Invocation) (M, bool) {
	if exact, ok := call.payload.messageAddr().(*M); ok {
		return *exact, true
	}
	message, ok := call.Message().(M)
	return message, ok
}

// ResultAs returns the result if there is one and it is an R, or implements
// the interface R.
func ResultAs[R any](call *Invocation) (R, bool) {
	if exact, ok := call.payload.resultAddr().(*R); ok && call.state&noResult == 0 {
		return *exact, true
	}
	result, ok := call.Result().(R)
	return result, ok
}

func hasResult(h *handler.Description) bool {
	return h.Result != nil && h.Kind != handler.KindStream
}

func (c *Invocation) extras() *rare {
	if r := c.rare.Load(); r != nil {
		return r
	}
	c.rare.CompareAndSwap(nil, new(rare))
	return c.rare.Load()
}
