package resilience

import (
	"context"
	"fmt"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Timeout is what a handler's TimeoutPolicy method returns.
//
// When the time is up the context is cancelled, and the call goes on waiting for the
// handler, so that none is left running on a finished transaction. A handler that
// ignores its context takes as long as it takes. If it then succeeds with no
// transaction to roll back, the call succeeds.
type Timeout struct {
	// Limit is for one attempt, and for a stream includes the consumer's time. It has
	// no default.
	Limit time.Duration

	Nested bool
}

// ErrTimeout is wrapped, along with the handler's error, when a [Timeout] has passed.
var ErrTimeout = handler.ErrTimedOut

type timeoutMarker interface{ TimeoutPolicy() Timeout }

// NewTimeout returns the contributor for TimeoutPolicy() Timeout.
func NewTimeout() contributor.Contributor {
	return &byMarker[timeoutMarker]{"timeout", "TimeoutPolicy", TimeoutPrecedence,
		func(m timeoutMarker, _ *contributor.Candidate) (interceptor.Func, bool, error) {
			t := m.TimeoutPolicy()
			return t.intercept, t.Nested, atLeast("Timeout.Limit", t.Limit, time.Nanosecond)
		}}
}

// intercept does without the timeout of failsafe-go, which gives the context no
// deadline, and reports a timeout for work that went on to commit.
func (t Timeout) intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	limited, cancel := context.WithTimeout(ctx, t.Limit)
	defer cancel()
	err := next(limited, call)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("%v %w after %v: %w", call.Handler(), ErrTimeout, t.Limit, err)
	}
	return err
}
