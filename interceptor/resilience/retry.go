package resilience

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/failsafe-go/failsafe-go"
	"github.com/failsafe-go/failsafe-go/retrypolicy"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// Retry is what a handler's RetryPolicy method returns. tags.Retry stands for its
// zero value.
//
// Each attempt has its own transaction, timeout and bag, and the message as it came.
// That copy is shallow: a handler must not change what its message points to.
//
// Never retried are a panic, a refusal, a handler.Answer, a validation or authorization error, an error marked
// [Permanent], a commit whose outcome is unknown, a call whose context has ended, a
// stream that has yielded, and a call inside a transaction that is already open, unless it has
// tags.NoTransaction.
type Retry struct {
	// Attempts counts the first. The default is 3.
	Attempts int

	// Delay is the first wait, 50 ms by default. It doubles up to MaxDelay, 2 s by
	// default or Delay if that is longer, and each wait varies by up to half either way.
	Delay, MaxDelay time.Duration

	// If narrows the errors that are retried, for instance to transaction.IsConflict.
	If func(error) bool

	Nested bool
}

// Retried is announced before each attempt but the first. See
// [interceptor.Invocation.Listen].
type Retried struct {
	Attempt int   // 2 for the first retry
	Err     error // of the attempt before
}

// Permanent marks err as not worth another attempt. It keeps err's text, and returns
// nil for nil.
func Permanent(err error) error {
	if err == nil {
		return nil
	}
	return permanent{err}
}

// IsPermanent reports whether another attempt would fail as err did: it is marked
// [Permanent], or is a handler.Refusal or a validation or authorization error. It does not know
// the application's answers: for those, ask [interceptor.AnswerOf].
func IsPermanent(err error) bool {
	_, marked := errors.AsType[permanent](err)
	return marked || refused(err)
}

type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// NewRetry returns the contributor for tags.Retry and for RetryPolicy() Retry.
func NewRetry() contributor.Contributor { return retries{} }

type retries struct{}

func (retries) Name() string { return "retry" }

func (retries) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	var r Retry
	_, tagged := contributor.Marker[tags.RetryMarker](h)
	if marker, ok := contributor.Marker[interface{ RetryPolicy() Retry }](h); ok {
		r = marker.RetryPolicy()
	} else if !tagged {
		return contributor.Skip("no tags.Retry or RetryPolicy"), nil
	}
	r.Attempts, r.Delay = cmp.Or(r.Attempts, 3), cmp.Or(r.Delay, 50*time.Millisecond)
	r.MaxDelay = cmp.Or(r.MaxDelay, max(2*time.Second, r.Delay))
	err := errors.Join(atLeast("Retry.Attempts", r.Attempts, 1), atLeast("Retry.Delay", r.Delay, 0), atLeast("Retry.MaxDelay", r.MaxDelay, r.Delay))
	if err != nil {
		return contributor.Decision{}, err
	}
	policy := retrypolicy.NewBuilder[bool]().HandleResult(true).
		WithMaxAttempts(r.Attempts).WithBackoff(r.Delay, r.MaxDelay).WithJitterFactor(0.5).Build()
	_, external := handler.Marker[tags.NoTransactionMarker](h.Description)
	return contributor.Decision{Interceptor: &retrier{policy, r.If, external}, Precedence: RetryPrecedence, Nested: r.Nested}, nil
}

// retrier uses failsafe-go only to count attempts and to wait between them. It ignores the result of
// failsafe-go, which reports a cancelled context even when the attempt has committed.
type retrier struct {
	policy   retrypolicy.RetryPolicy[bool]
	only     func(error) bool
	external bool // its work is not the transaction's
}

func (r *retrier) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if !r.external && transaction.Active(ctx) {
		return next(ctx, call)
	}
	again, last := r.attempt(ctx, call, next)
	if !again {
		return last
	}
	attempts := 0
	var failure error // the last that was the handler's own
	_, stopped := failsafe.With(r.policy).WithContext(ctx).Get(func() (bool, error) {
		if attempts++; attempts > 1 { // the first has been made, so that a success costs little
			if !turnedAway(last) {
				failure = last
			}
			interceptor.Announce(call, Retried{attempts, last})
			again, last = r.attempt(ctx, call, next)
		}
		return again, nil
	})
	if again && ctx.Err() != nil && errors.Is(stopped, ctx.Err()) {
		return fmt.Errorf("%w while waiting to retry after: %w", ctx.Err(), last)
	}
	if failure != nil && turnedAway(last) {
		return &afterFailure{last, failure}
	}
	return last
}

func (r *retrier) attempt(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (again bool, _ error) {
	fork, yielded := call.Fork(), false
	err := interceptor.NextItems(ctx, fork, next, func(item any) (any, error) { yielded = true; return item, nil })
	if err == nil {
		call.Adopt(fork)
	}
	return err != nil && !yielded && !answered(call, err) && r.worthRetrying(ctx, err), err
}

func (r *retrier) worthRetrying(ctx context.Context, err error) bool {
	return !inFailedTransaction(ctx, err) && ctx.Err() == nil && !IsPermanent(err) && !handler.HasOutcome(err, handler.ErrCommitUnknown) && (r.only == nil || r.only(err))
}

// inFailedTransaction reports whether ctx is in a transaction that can no longer commit, perhaps because of err.
func inFailedTransaction(ctx context.Context, err error) bool {
	var postgres interface{ SQLState() string } // PostgreSQL aborts a transaction at any error
	return transaction.Err(ctx) != nil || transaction.Active(ctx) && (transaction.IsConflict(err) || errors.As(err, &postgres))
}
