package riverqueue

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"time"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/resilience"
)

// postponed has a job tried again after a time, without using up an attempt.
type postponed time.Duration

func (postponed) Error() string { return "postponed" }

// waitAfter returns how long a message waits that a rate limit, a breaker or a bulkhead has turned
// away, or false if err is a failure. The more often it has waited, the wider the spread, so that
// a backlog does not come back all at once.
func waitAfter(err error, waits int) (time.Duration, bool) {
	turnedAway := errors.Is(err, resilience.ErrRateLimited) || errors.Is(err, resilience.ErrBreakerOpen) || errors.Is(err, resilience.ErrBulkheadFull)
	var retried interface{ FailedBefore() error } // the handler's own failures have opened the breaker
	if !turnedAway || resilience.IsPermanent(err) || errors.As(err, new(*interceptor.PanicError)) || errors.As(err, &retried) {
		return 0, false
	}
	const step, mostSteps = 200 * time.Millisecond, 300
	wait := rand.N(step * time.Duration(min(waits, mostSteps-1)+1)) //nolint:gosec // jitter
	var hint interface{ RetryAfter() time.Duration }
	if errors.As(err, &hint) {
		wait += max(hint.RetryAfter(), 0)
	}
	return wait, true
}

func guarded(fn func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = &interceptor.PanicError{Value: r, Stack: debug.Stack()}
		}
	}()
	return fn()
}

var errGoexit = errors.New("runtime.Goexit was called, as by t.FailNow or a mock")

// isolated is guarded on a goroutine of its own, which runtime.Goexit can end in place of the caller's.
func isolated(fn func() error) error {
	result := make(chan error, 1)
	go func() {
		var err error
		returned := false
		defer func() {
			if !returned {
				err = &interceptor.PanicError{Value: errGoexit, Stack: debug.Stack()}
			}
			result <- err
		}()
		err = guarded(fn)
		returned = true
	}()
	return <-result
}

func errorAttrs(err error) []any {
	if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
		return []any{"error", err, "stack", string(p.Stack)}
	}
	return []any{"error", err}
}

// recordable returns the text of err as River can store it. PostgreSQL refuses a NUL in
// JSON, and River writes the outcomes of many jobs in one statement.
func recordable(err error) error {
	return fmt.Errorf("%.4000s", strings.ReplaceAll(err.Error(), "\x00", `\x00`))
}
