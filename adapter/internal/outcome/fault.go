package outcome

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

var errUnencodable = errors.New("the handler has returned, but its result cannot be encoded")

// IsFault reports whether err rules out telling the client that it was refused, whatever
// else it wraps: the work may have been done, or the program is broken.
func IsFault(err error) bool {
	_, panicked := errors.AsType[*interceptor.PanicError](err)
	return panicked || handler.HasOutcome(err, handler.ErrCommitUnknown) || errors.Is(err, errUnencodable)
}

// Try returns the error of fn, or its panic as an *[interceptor.PanicError].
func Try(fn func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = &interceptor.PanicError{Value: value, Stack: debug.Stack()}
		}
	}()
	return fn()
}

var errGoexit = errors.New("runtime.Goexit was called, as by t.FailNow or a mock")

// TryOrExit is [Try] for an fn that may call runtime.Goexit. Nothing can stop that, so TryOrExit
// then does not return: it calls exiting, with a fault, before the goroutine ends.
func TryOrExit(fn func() error, exiting func(error)) error {
	returned := false
	defer func() {
		if !returned {
			exiting(&interceptor.PanicError{Value: errGoexit, Stack: debug.Stack()})
		}
	}()
	err := Try(fn)
	returned = true
	return err
}

// whileAnswering describes a panic that arose over cause. The methods of either may be what
// panics, so the result holds only their text.
func whileAnswering(panicked, cause error) error {
	p, _ := errors.AsType[*interceptor.PanicError](panicked) // it is from Try
	return &interceptor.PanicError{Value: textOf(p.Value) + ", while answering the error: " + textOf(cause), Stack: p.Stack}
}

func textOf(value any) string {
	text := fmt.Sprintf("a %T", value)
	_ = Try(func() error { // fmt survives one panic, but not a second in printing the first
		text = fmt.Sprint(value)
		return nil
	})
	return text
}
