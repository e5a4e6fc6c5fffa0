package interceptor

import (
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Invocation is one call of one handler.
type Invocation struct{ state }

// state is a type of its own because the compiler spells out the fields of an Invocation in the name of
// each function of package typed, for each handler.
type state struct {
	frame      frame.Frame
	typedCall  any                    // the *typed.Call that has this invocation, the message and the result
	lazyExtras atomic.Pointer[extras] // nested calls read it from their own goroutines
}

// The bits of the frame's State. While it is zero, a link has nothing to check.
const (
	noResult        uint8 = 1 << iota // the handler has a result, and none is set
	misused                           // extras.misuse is set
	messageReplaced                   // the running interceptor has set the message
	isFork                            // made by Fork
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
func (c *Invocation) Message() any { return c.get(typed.Message) }

// SetMessage replaces the message for the rest of the chain, until the interceptor
// returns. It also takes a pointer to one, such as a typed interceptor may be given.
// A value of the wrong type fails the call with [ErrWrongType].
func (c *Invocation) SetMessage(message any) {
	previous := c.Message()
	switch {
	case !c.assignMessage(message):
		c.fail(fmt.Errorf("%w: it set a message of type %T, but %v takes %v",
			ErrWrongType, message, c.Handler(), c.Handler().Message))
	case c.frame.State&messageReplaced == 0:
		c.extras().previousMessage = previous
		c.frame.State |= messageReplaced
	}
}

// Result returns what the handler or [Invocation.SetResult] produced. It is
// nil before that, after the handler has failed, and for a handler that has no
// result.
func (c *Invocation) Result() any {
	if c.frame.State&noResult != 0 || !hasResult(c.Handler()) {
		return nil
	}
	return c.get(typed.Result)
}

// SetResult sets what the caller will receive. A value of the wrong type fails
// the call with [ErrWrongType].
func (c *Invocation) SetResult(result any) {
	h := c.Handler()
	switch {
	case !hasResult(h):
		c.fail(fmt.Errorf("%w: it set a result of type %T, but %v (%v) has no result",
			ErrWrongType, result, h, h.Kind))
	case !c.assignResult(result):
		c.fail(fmt.Errorf("%w: it set a result of type %T, but %v returns %v",
			ErrWrongType, result, h, h.Result))
	default:
		c.frame.State &^= noResult
	}
}

// clearResult takes back a result, so that the caller gets the zero value.
func (c *Invocation) clearResult() {
	reflect.ValueOf(c.get(typed.ResultPointer)).Elem().SetZero()
	c.frame.State |= noResult
}

// MessageAs returns the message if it is an M, or implements the interface M. If
// only a pointer to it does, MessageAs returns a pointer to the call's own copy.
func MessageAs[M any](call *Invocation) (M, bool) {
	return as[M](call.get(typed.MessagePointer), call.Message)
}

// ResultAs is [MessageAs] for the result, if there is one.
func ResultAs[R any](call *Invocation) (none R, ok bool) {
	if call.frame.State&noResult != 0 || !hasResult(call.Handler()) {
		return none, false
	}
	return as[R](call.get(typed.ResultPointer), call.Result)
}

func as[T any](addr any, value func() any) (T, bool) {
	if exact, ok := addr.(*T); ok {
		return *exact, true
	}
	boxed := value()
	found, ok := boxed.(T)
	if !ok && any(found) == nil && boxed != nil { // T is an interface
		found, ok = addr.(T)
	}
	return found, ok
}

func hasResult(h *handler.Description) bool { return h.Returns == handler.ReturnsValues }
