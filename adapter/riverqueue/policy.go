package riverqueue

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Policy gives the queued messages of one handler their own [Config.Attempts] and [Config.Backoff].
// A zero field leaves that setting as it is. The handler returns it from a method, which is called at start-up:
//
//	func (*ChargeHandler) QueuePolicy() riverqueue.Policy
//
// A message keeps the number of attempts with which it was queued.
type Policy struct {
	Attempts int
	Backoff  func(attempt int) time.Duration
}

type policyMarker interface{ QueuePolicy() Policy }

const mostAttempts = 1<<15 - 2 // River keeps the count in 16 bits

func checkPolicy(h *handler.Description, p Policy) error {
	switch {
	case !h.Kind.In(deferrable) && !h.Facade: // a facade's other methods may be queued
		return fmt.Errorf("a %v is never queued: remove its QueuePolicy, or for retries within the call, use RetryPolicy", h.Kind)
	case p.Attempts < 0 || p.Attempts > mostAttempts:
		return fmt.Errorf("the Attempts of its QueuePolicy is %d: make it from 1 to %d, or 0 for that of the Config", p.Attempts, mostAttempts)
	}
	return nil
}

// backoff returns the wait after a failed attempt. t is nil for a job that has no handler of its own.
func (q *Queue) backoff(t *target, attempt int) time.Duration {
	switch {
	case q.tracked != nil:
		return 0
	case t != nil && t.policy.Backoff != nil:
		return t.policy.Backoff(attempt)
	}
	return q.config.Backoff(attempt)
}

// Later returns the error with which a queued handler asks for its message again after delay, without using up
// an attempt. There is no limit to how often it may ask. It may wrap the error.
//
// To the interceptors it is a [handler.Refusal]: the transaction is rolled back, and it is not retried at once,
// counts for no breaker and gets no fallback. A caller that is not the queue gets it as it would any refusal.
func Later(delay time.Duration) error { return laterError(max(delay, 0)) }

type laterError time.Duration

func (l laterError) Error() string { return fmt.Sprintf("%v, in %v", l.Unwrap(), time.Duration(l)) }
func (laterError) Unwrap() error   { return handler.Refusal("try again later") }

// askedForLater returns the longest delay in the tree of err, or false if that has a failure too.
// A nested call's failure does not count: the handler has seen it, and Later is its reply.
func askedForLater(err error) (time.Duration, bool) {
	switch e := err.(type) { //nolint:errorlint // this is the unwrapping
	case laterError:
		return time.Duration(e), true
	case *interceptor.PanicError:
	case interface{ Unwrap() error }:
		return askedForLater(e.Unwrap())
	case interface{ Unwrap() []error }:
		var longest time.Duration
		var anyAsked bool
		failed := slices.ContainsFunc(e.Unwrap(), func(err error) bool {
			delay, asked := askedForLater(err)
			longest, anyAsked = max(longest, delay), anyAsked || asked
			return !asked && (!errors.Is(err, transaction.ErrNestedFailure) || errors.As(err, new(*interceptor.PanicError)))
		})
		return longest, anyAsked && !failed
	}
	return 0, false
}
