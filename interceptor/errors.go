package interceptor

import (
	"errors"
	"fmt"
)

var (
	// ErrWrongType is returned when an interceptor sets a message or a result
	// of a type that the handler does not have.
	ErrWrongType = errors.New("wrong type")

	// ErrNoResult is returned when an interceptor reports success for a handler
	// that has a result, and no result was produced.
	ErrNoResult = errors.New("no result")

	// ErrDropped is returned when an interceptor drops a message whose caller is
	// waiting for a result or for items.
	ErrDropped = errors.New("dropped by an interceptor")
)

// fail records a misuse. The link that ran the interceptor knows its name, and
// reports it as soon as the interceptor returns or calls next.
func (c *Invocation) fail(misuse error) {
	if c.frame.State&misused == 0 {
		c.extras().misuse = misuse
		c.frame.State |= misused
	}
}

// afterInterceptor restores the message that the named interceptor was given, and turns a misuse into the call's error.
func (c *Invocation) afterInterceptor(name string, err error) error {
	if c.frame.State&messageReplaced != 0 {
		c.assignMessage(c.extras().previousMessage)
		c.frame.State &^= messageReplaced
	}
	switch {
	case c.frame.State&misused != 0:
		c.frame.State &^= misused
		return errors.Join(fmt.Errorf("fxweave: interceptor %q: %w", name, c.extras().misuse), err)
	case c.frame.State&noResult != 0 && err == nil:
		return fmt.Errorf("fxweave: interceptor %q: %w for %v: call next, call SetResult, or return an error",
			name, ErrNoResult, c.Handler())
	}
	return err
}
