package interceptor

import (
	"fmt"
	"log/slog"
	"reflect"
	"runtime/debug"
)

// PanicError is a panic in the form of an error.
type PanicError struct {
	Value any
	Stack []byte
}

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v", e.Value) }

// Unwrap returns the value if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// Recovered is for interceptors that start goroutines or recover. It makes an error of the result of recover. Call it
// in the deferred function, while the stack still shows where the panic began.
func (c *Invocation) Recovered(value any) *PanicError {
	if e := c.root().lazyExtras.Load(); e != nil {
		if p := e.repanic.Load(); p != nil && reflect.DeepEqual(p.Value, value) {
			e.recovered.Store(true)
			return p
		}
	}
	return &PanicError{Value: value, Stack: debug.Stack()}
}

// Repanic is for interceptors that start goroutines or recover. It goes on with a panic that began on the goroutine
// of a fork. It panics with the original value, and [Invocation.Recovered] then gives the original stack. If nothing
// in the tree asks for that stack, it is logged to [slog.Default].
func (c *Invocation) Repanic(p *PanicError) {
	c.root().extras().repanic.Store(p)
	panic(p.Value)
}

func (c *Invocation) logUnseenPanic(e *extras) {
	if p := e.repanic.Load(); p != nil && !e.recovered.Load() {
		slog.ErrorContext(c.frame.Context, "fxweave: the panic in this call began on another goroutine",
			"handler", c.Handler().Name, "panic", p.Value, "stack", string(p.Stack))
	}
}
