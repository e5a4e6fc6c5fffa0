// Package typed is where a handler's types meet the code that knows none of them.
//
// The compiler writes generic code anew for each handler's types, and each function of it, however
// short, adds some 700 bytes to a program. So a call is generic only at its two ends:
//
//	a typed Handle     puts the message in a new Call, and reads the result from it
//	the chain          has the Call as an any, and reaches into it through an Access
//	a Target           takes the message out, calls the handler, and puts the result in
//
// An Access and a Target are closures, and Call has no methods, since the compiler writes each generic method twice.
package typed

import (
	"context"
	"errors"
	"reflect"
)

// Call is the one allocation of a call. It cannot be pooled, since the invocation is the call's context,
// which a handler may keep. I is always interceptor.Invocation, whose package imports this one.
type Call[M, R, I any] struct {
	_          [0]func() // spares the compiler writing an == for it
	Result     R         // of a stream: the item that is on its way
	Message    M
	Invocation I
}

const resultField, messageField, invocationField = 1, 2, 3

// None is the result type of a handler that returns only an error.
type None struct{}

// Handler is a handler without its types.
type Handler struct {
	Access
	Target Target
	Stream bool
}

// Target calls the handler for a *Call. For a stream it puts each item in the call's Result and then
// calls emit with the item's error, until that returns false.
type Target func(ctx context.Context, call any, emit func(error) bool) error

// ErrNilSequence is what the Target of a stream returns if the handler has returned nil.
var ErrNilSequence = errors.New("returned a nil sequence: return one that yields nothing")

// Part is what Access.Get reads.
type Part int

// The parts. To read a value into an any may allocate, and to read a pointer does not.
const (
	Message Part = iota
	Result
	MessagePointer
	ResultPointer
)

// Access reaches into the *Call of one handler.
type Access struct {
	// New returns a call and its *I. from is a message, or a call whose message and result are copied.
	New func(from any) (call, invocation any)

	Get func(call any, part Part) any

	// SetResult takes an R, or a call whose result is copied. It reports false for anything else.
	SetResult func(call, from any) bool
}

// AccessTo returns the Access for a Call[M, R, I].
//
//go:noinline
func AccessTo[M, R, I any]() Access {
	return Access{
		New: func(from any) (call, invocation any) {
			c := new(Call[M, R, I])
			if original, ok := from.(*Call[M, R, I]); ok {
				c.Message, c.Result = original.Message, original.Result
			} else {
				c.Message, _ = from.(M)
			}
			return c, &c.Invocation
		},
		Get: func(call any, part Part) any {
			switch c := call.(*Call[M, R, I]); part {
			case Message:
				return c.Message
			case Result:
				return c.Result
			case MessagePointer:
				return &c.Message
			default:
				return &c.Result
			}
		},
		SetResult: func(call, from any) bool {
			result, ok := from.(R)
			if original, isCall := from.(*Call[M, R, I]); isCall {
				result, ok = original.Result, true
			}
			if ok {
				call.(*Call[M, R, I]).Result = result
			}
			return ok
		},
	}
}

// TypesOf reads a *Call, which may be nil. result is nil in place of None.
func TypesOf(call any) (message, result reflect.Type) {
	t := reflect.TypeOf(call).Elem()
	if result = t.Field(resultField).Type; result == reflect.TypeFor[None]() {
		result = nil
	}
	return t.Field(messageField).Type, result
}

// Types returns those of the calls that a reaches into.
func (a Access) Types() (message, result reflect.Type) {
	call, _ := a.New(nil)
	return TypesOf(call)
}
