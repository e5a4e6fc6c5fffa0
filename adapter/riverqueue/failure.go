package riverqueue

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/resilience"
)

// postponed has a job tried again after a time, without using up an attempt.
type postponed time.Duration

func (postponed) Error() string { return "postponed" }

// isPermanent reports whether another attempt would fail as err did. The application's answers
// count only once the message has reached its handler.
func (a *attempt) isPermanent(err error) bool {
	return resilience.IsPermanent(err) || a.to != nil && interceptor.AnswerOf(err, a.to.Answers) != nil
}

// innerWaitsPerAttempt bounds the waits for a limit on something that the handler calls. The handler has
// begun by then, and may be asking for more than the limit ever gives.
const innerWaitsPerAttempt = 50

// waitAfter returns how long a message waits that a rate limit, a breaker or a bulkhead has turned
// away, or false if err is a failure. The more often it has waited, the wider the spread, so that
// a backlog does not come back all at once.
func (a *attempt) waitAfter(err error, waits, attempt int) (time.Duration, bool) {
	if a.to == nil || !onlyTurnedAway(err) || resilience.IsPermanent(err) {
		return 0, false
	}
	var refusal interface{ Handler() *handler.Description }
	if own := errors.As(err, &refusal) && refusal.Handler().Message == a.to.Message; !own && waits >= innerWaitsPerAttempt*attempt {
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

// onlyTurnedAway reports whether every error in the tree of err comes from a rate limit, a breaker or a
// bulkhead.
func onlyTurnedAway(err error) bool {
	switch e := err.(type) { //nolint:errorlint // this is the unwrapping
	case *interceptor.PanicError, interface{ FailedBefore() error }: // the second: the handler's own failures have opened the breaker
		return false
	case interface{ Unwrap() error }:
		return onlyTurnedAway(e.Unwrap())
	case interface{ Unwrap() []error }:
		return !slices.ContainsFunc(e.Unwrap(), func(err error) bool { return !onlyTurnedAway(err) })
	}
	return handler.HasOutcome(err, handler.ErrRateLimited, handler.ErrBreakerOpen, handler.ErrBulkheadFull)
}

// catchPanicOrGoexit runs fn on a new goroutine, and turns a panic or runtime.Goexit there into an error.
func catchPanicOrGoexit(fn func() error) error {
	result := make(chan error, 1)
	report := func(err error) { result <- err }
	go func() { report(outcome.TryOrExit(fn, report)) }()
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
