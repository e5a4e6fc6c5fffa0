package handler

import (
	"context"
	"errors"
)

// Outcome is a way for a call to fail that logging, retry, the breaker, the fallback, telemetry, the
// queue or HTTP treats specially. It lets them tell errors apart without knowing who returned them.
//
// An Outcome is an error, and each built-in's sentinel is one: validate.ErrInvalid == Invalid.
// To give your own error an outcome, wrap it:
//
//	return fmt.Errorf("%w: the tenant's quota is used up", handler.RateLimited)
type Outcome string

// Verdicts on the message or the caller. They say nothing of the handler's health, and another
// attempt would not change them.
const (
	Invalid Outcome = "invalid message" // validate.ErrInvalid
	Denied  Outcome = "not authorized"  // authorize.ErrDenied
	Refused Outcome = "refused"         // any [Refusal]
)

// Calls that were turned away before their handler ran. A later one may be admitted.
const (
	RateLimited  Outcome = "rate limit exceeded"     // resilience.ErrRateLimited
	BreakerOpen  Outcome = "circuit breaker is open" // resilience.ErrBreakerOpen
	BulkheadFull Outcome = "bulkhead is full"        // resilience.ErrBulkheadFull
	SwitchedOff  Outcome = "switched off"            // config.ErrSwitchedOff
)

// Calls whose work may have been done.
const (
	TimedOut      Outcome = "timed out"                  // resilience.ErrTimeout, or context.DeadlineExceeded
	CommitUnknown Outcome = "transaction: commit failed" // transaction.ErrCommit
)

func (o Outcome) Error() string { return string(o) }

// HasOutcome reports whether err is or wraps any of the outcomes. It is [errors.Is], except that
// a [Refusal] counts as [Refused] and [context.DeadlineExceeded] as [TimedOut].
//
// One error can have several outcomes, as when a validator times out. Ask first for the one that
// matters most to you.
func HasOutcome(err error, anyOf ...Outcome) bool {
	for _, o := range anyOf {
		switch {
		case errors.Is(err, o),
			o == Refused && errors.As(err, new(Refusal)),
			o == TimedOut && errors.Is(err, context.DeadlineExceeded):
			return true
		}
	}
	return false
}
