package interceptor

import (
	"fmt"
	"runtime/debug"
)

// PanicError is a panic in the form of an error.
type PanicError struct {
	Value any
	Stack []byte
}

// NewPanicError records the result of recover. Call it in the deferred function,
// while the stack still shows where the panic began.
func NewPanicError(value any) *PanicError { return &PanicError{Value: value, Stack: debug.Stack()} }

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v", e.Value) }

// Unwrap returns the value if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}
