package handler

import (
	"context"
	"errors"
)

// The outcomes are the ways for a call to fail that logging, retry, the breaker, the fallback, telemetry,
// the queue or HTTP treats specially. Each built-in's sentinel is one of these values, so the others can
// classify an error without importing the package that returned it. See [HasOutcome].
//
// To give your own error an outcome, wrap it:
//
//	return fmt.Errorf("%w: the tenant's quota is used up", handler.ErrRateLimited)
var (
	// Verdicts on the message or the caller, which another attempt would not change.
	ErrInvalid = errors.New("invalid message") // validate.ErrInvalid
	ErrDenied  = errors.New("not authorized")  // authorize.ErrDenied
	ErrRefused = errors.New("refused")         // any [Refusal]

	// Calls that were turned away before their handler ran. A later one may be admitted.
	ErrRateLimited  = errors.New("rate limit exceeded")     // resilience.ErrRateLimited
	ErrBreakerOpen  = errors.New("circuit breaker is open") // resilience.ErrBreakerOpen
	ErrBulkheadFull = errors.New("bulkhead is full")        // resilience.ErrBulkheadFull
	ErrSwitchedOff  = errors.New("switched off")            // config.ErrSwitchedOff

	// Calls whose work may have been done.
	ErrTimedOut      = errors.New("timed out")                  // resilience.ErrTimeout, or context.DeadlineExceeded
	ErrCommitUnknown = errors.New("transaction: commit failed") // transaction.ErrCommit
)

// HasOutcome reports whether err is or wraps any of the outcomes. It is [errors.Is], except that
// a [Refusal] counts as [ErrRefused] and [context.DeadlineExceeded] as [ErrTimedOut].
//
// One error can have several outcomes, as when a validator times out. Ask first for the one that
// matters most to you.
func HasOutcome(err error, anyOf ...error) bool {
	for _, outcome := range anyOf {
		//nolint:errorlint // an error of the user's that wraps an outcome stands only for itself
		switch {
		case errors.Is(err, outcome),
			outcome == ErrRefused && errors.As(err, new(Refusal)),
			outcome == ErrTimedOut && errors.Is(err, context.DeadlineExceeded):
			return true
		}
	}
	return false
}
