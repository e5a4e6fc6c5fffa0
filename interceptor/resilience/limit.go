package resilience

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/failsafe-go/failsafe-go/bulkhead"
	"github.com/failsafe-go/failsafe-go/ratelimiter"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// RateLimit is what a handler's RateLimitPolicy method returns. It counts attempts,
// in this process. A nested call that would be refused by a limit which its caller has passed
// goes through on the caller's permit, once for each caller.
type RateLimit struct {
	Name  string
	Calls int           // has no default
	Per   time.Duration // 1 s by default

	// With no MaxWait, each period admits Calls at any pace and refuses the rest. With
	// one, calls are spaced evenly, and a call is refused if it would wait longer.
	MaxWait time.Duration

	Nested bool
}

// Bulkhead is what a handler's BulkheadPolicy method returns. It bounds the calls that
// run at once, in this process. A caller that has a place lends it to its nested calls, one at a time,
// and to those of its hooks and compensations.
type Bulkhead struct {
	Name    string
	Calls   int           // has no default
	MaxWait time.Duration // for a place; none by default

	Nested bool
}

var (
	// ErrRateLimited is wrapped by the error for a call that a [RateLimit] turned away.
	// That error's method RetryAfter() time.Duration says when there is a permit again.
	ErrRateLimited = handler.ErrRateLimited
	// ErrBulkheadFull is wrapped by the error for a call that a [Bulkhead] turned away.
	ErrBulkheadFull = handler.ErrBulkheadFull
)

type (
	rateLimitMarker interface{ RateLimitPolicy() RateLimit }
	bulkheadMarker  interface{ BulkheadPolicy() Bulkhead }
)

// NewRateLimit returns the contributor for RateLimitPolicy() RateLimit.
func NewRateLimit() contributor.Contributor {
	limiters := shared[RateLimit, *permitLimiter]{}
	return &byMarker[rateLimitMarker]{"ratelimit", "RateLimitPolicy", RateLimitPrecedence,
		func(m rateLimitMarker, h *contributor.Candidate) (interceptor.Func, bool, error) {
			r := m.RateLimitPolicy()
			nested := r.Nested
			r.Per, r.Nested = cmp.Or(r.Per, time.Second), false
			if err := errors.Join(atLeast("RateLimit.Calls", r.Calls, 1), atLeast("RateLimit.MaxWait", r.MaxWait, 0),
				atLeast("RateLimit.Per", r.Per, time.Duration(max(r.Calls, 1)))); err != nil {
				return nil, false, err
			}
			limiter, err := limiters.get(r.Name, r, h, func() *permitLimiter {
				if r.MaxWait > 0 { // a bursty limiter that has been waited on saves up permits without bound
					return smoothLimiter(r)
				}
				return burstyLimiter(r)
			})
			return limiter.enter(nested, fmt.Errorf("%w: %q", ErrRateLimited, cmp.Or(r.Name, h.Name)), limiter.takeOrBorrow), nested, err
		}}
}

// smoothLimiter makes room for one more waiting call in each interval.
func smoothLimiter(r RateLimit) *permitLimiter {
	interval := func() time.Duration { return r.Per / time.Duration(r.Calls) }
	return &permitLimiter{permits: ratelimiter.NewSmooth[any](uint(r.Calls), r.Per), maxWait: r.MaxWait, wait: interval}
}

// burstyLimiter has new permits in each period. failsafe-go counts those from when the limiter is made.
func burstyLimiter(r RateLimit) *permitLimiter {
	permits := ratelimiter.NewBursty[any](uint(r.Calls), r.Per)
	made := time.Now()
	return &permitLimiter{permits: permits, wait: func() time.Duration { return r.Per - time.Since(made)%r.Per }}
}

// NewBulkhead returns the contributor for BulkheadPolicy() Bulkhead.
func NewBulkhead() contributor.Contributor {
	bulkheads := shared[Bulkhead, *permitLimiter]{}
	return &byMarker[bulkheadMarker]{"bulkhead", "BulkheadPolicy", BulkheadPrecedence,
		func(m bulkheadMarker, h *contributor.Candidate) (interceptor.Func, bool, error) {
			b := m.BulkheadPolicy()
			nested := b.Nested
			b.Nested = false
			if err := errors.Join(atLeast("Bulkhead.Calls", b.Calls, 1), atLeast("Bulkhead.MaxWait", b.MaxWait, 0)); err != nil {
				return nil, false, err
			}
			places, err := bulkheads.get(b.Name, b, h, func() *permitLimiter {
				places := bulkhead.New[any](uint(b.Calls))
				return &permitLimiter{permits: places, maxWait: b.MaxWait, release: places.ReleasePermit}
			})
			return places.enter(nested, fmt.Errorf("%w: %q", ErrBulkheadFull, cmp.Or(b.Name, h.Name)), places.borrowOrTake), nested, err
		}}
}
