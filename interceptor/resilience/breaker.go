package resilience

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/failsafe-go/failsafe-go/circuitbreaker"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Breaker is what a handler's BreakerPolicy method returns.
//
// After Failures failures in a row, calls fail at once with [ErrBreakerOpen]. When
// Cooldown has passed, one trial call decides whether it closes or opens again. The calls that it
// makes through the same breaker are part of that trial.
//
// A panic is a failure, except in a stream. These count neither way: the end of the caller's context, a
// handler.Refusal or handler.Answer, a validation or authorization error, and a refusal by a rate limit or a bulkhead. So
// give the handler a [Timeout], for the breaker to see a dependency that hangs.
type Breaker struct {
	Name     string
	Failures int           // 5 by default
	Cooldown time.Duration // 30 s by default

	// If narrows the errors that are failures. The rest, such as "not found", are successes.
	If func(error) bool

	Nested bool
}

// ErrBreakerOpen is wrapped by the error for a call that a [Breaker] turned away.
// That error's method RetryAfter() time.Duration says what is left of the cooldown.
var ErrBreakerOpen = handler.ErrBreakerOpen

// BreakerState is announced at the end of each call that passes a breaker. See
// [interceptor.Invocation.Listen].
type BreakerState struct {
	Name  string // the handler's, if the breaker has none
	State string // "closed", "open" or "half-open"
}

type breakerMarker interface{ BreakerPolicy() Breaker }

// NewBreaker returns the contributor for BreakerPolicy() Breaker.
func NewBreaker() contributor.Contributor {
	type settings struct {
		Failures int
		Cooldown time.Duration
	}
	circuits := shared[settings, *circuit]{}
	return &byMarker[breakerMarker]{"breaker", "BreakerPolicy", BreakerPrecedence,
		func(m breakerMarker, h *contributor.Candidate) (interceptor.Func, bool, error) {
			b := m.BreakerPolicy()
			s := settings{cmp.Or(b.Failures, 5), cmp.Or(b.Cooldown, 30*time.Second)}
			if err := errors.Join(atLeast("Breaker.Failures", s.Failures, 1), atLeast("Breaker.Cooldown", s.Cooldown, 0)); err != nil {
				return nil, false, err
			}
			c, err := circuits.get(b.Name, s, h, func() *circuit {
				return &circuit{name: cmp.Or(b.Name, h.Name), cooldown: s.Cooldown, breaker: circuitbreaker.NewBuilder[any]().
					WithFailureThreshold(uint(s.Failures)).WithSuccessThreshold(1).WithDelay(s.Cooldown).Build()}
			})
			return c.guard(b.If), b.Nested, err
		}}
}

// circuit is one breaker. It admits the trial call itself, because failsafe-go releases its half-open permit
// only on a success or a failure, and a trial can end in neither.
type circuit struct {
	name     string
	cooldown time.Duration
	breaker  circuitbreaker.CircuitBreaker[any]

	mu           sync.Mutex
	trialRunning bool
}

// trialWait is how long a call is told to wait while the trial runs, whose end nobody knows.
const trialWait = time.Second

// trialKey finds out whether a context belongs to the trial call of a circuit, which is still running.
type trialKey struct{ *circuit }

type verdict int

const (
	failure verdict = iota
	success
	neither
)

func (c *circuit) guard(isFailure func(error) bool) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		defer func() { interceptor.Announce(call, BreakerState{c.name, c.breaker.State().String()}) }()
		if under, _ := ctx.Value(trialKey{c}).(*atomic.Bool); under != nil && under.Load() { // the trial's outcome speaks for it
			return next(ctx, call)
		}
		admitted, trial := c.admit()
		if !admitted {
			wait := cmp.Or(c.breaker.RemainingDelay(), min(c.cooldown, trialWait))
			return &waitError{fmt.Errorf("%w: %q", ErrBreakerOpen, c.name), wait, call.Handler()}
		}
		if trial {
			running := new(atomic.Bool)
			running.Store(true)
			defer running.Store(false)
			ctx = context.WithValue(ctx, trialKey{c}, running)
		}
		v := failure // if it panics
		if call.Handler().Returns == handler.ReturnsStream {
			v = neither // the panic may be the consumer's
		}
		defer func() { c.record(v, trial) }()
		err := next(ctx, call)
		switch {
		case err == nil:
			v = success
		case ctx.Err() != nil || answered(call, err) || handler.HasOutcome(err, handler.ErrRateLimited, handler.ErrBulkheadFull):
			v = neither
		case isFailure != nil && !isFailure(err):
			v = success
		default:
			v = failure
		}
		return err
	}
}

func (c *circuit) admit() (admitted, trial bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.breaker.IsHalfOpen() && !c.breaker.TryAcquirePermit() { // which ends the cooldown when it is due
		return false, false
	}
	if !c.breaker.IsHalfOpen() {
		return true, false
	}
	admitted, c.trialRunning = !c.trialRunning, true
	return admitted, admitted
}

func (c *circuit) record(v verdict, trial bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if trial {
		c.trialRunning = false
	} else if !c.breaker.IsClosed() { // a straggler from before it opened
		return
	}
	switch v {
	case success:
		c.breaker.RecordSuccess()
	case failure:
		c.breaker.RecordFailure()
	case neither:
	}
}
