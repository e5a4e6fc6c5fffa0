package resilience

import (
	"errors"
	"time"

	"github.com/fxweave/fxweave/handler"
)

// waitError is a refusal that says how long to wait. Entry points and the queue find it by its method.
type waitError struct {
	refusal error // wraps the sentinel
	wait    time.Duration
	handler *handler.Description
}

func (e *waitError) Error() string { return e.refusal.Error() }

// Unwrap returns the sentinel.
func (e *waitError) Unwrap() error { return errors.Unwrap(e.refusal) }

// Handler returns the handler whose call was turned away.
func (e *waitError) Handler() *handler.Description { return e.handler }

// RetryAfter is positive, except from a bulkhead, which cannot know. Other callers may take the turn that comes then.
func (e *waitError) RetryAfter() time.Duration { return e.wait }

func turnedAway(err error) bool {
	return handler.HasOutcome(err, handler.ErrRateLimited, handler.ErrBreakerOpen, handler.ErrBulkheadFull)
}

// afterFailure is the error of a retry that was turned away after an earlier attempt had run and failed. It
// tells the queue that the handler did run, even if its own failures have since opened the breaker.
type afterFailure struct{ last, failure error }

func (e *afterFailure) Error() string { return e.last.Error() + ", after: " + e.failure.Error() }
func (e *afterFailure) Unwrap() error { return e.last }

// FailedBefore is how the queue tells that the attempt counts.
func (e *afterFailure) FailedBefore() error { return e.failure }
