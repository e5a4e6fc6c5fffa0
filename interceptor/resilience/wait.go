package resilience

import (
	"errors"
	"time"
)

// waitError is a refusal that says how long to wait. Entry points and the queue find it by its method.
type waitError struct {
	refusal error // wraps the sentinel
	wait    time.Duration
}

func (e *waitError) Error() string { return e.refusal.Error() }

// Unwrap returns the sentinel.
func (e *waitError) Unwrap() error { return errors.Unwrap(e.refusal) }

// RetryAfter is positive. Other callers may take the turn that comes then.
func (e *waitError) RetryAfter() time.Duration { return e.wait }
