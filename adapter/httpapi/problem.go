package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
)

// Problem is an error as a client sees it, in the form of RFC 9457. All of it is sent.
type Problem struct {
	// Status is from 400 to 599. With any other the client gets a bare 500.
	Status int `json:"status"`
	// Type is a URI for this sort of problem. Empty means that the status says it all.
	Type string `json:"type,omitempty"`
	// Title is the same for all problems of one type. The default is the status's name.
	Title string `json:"title,omitempty"`
	// Detail explains this occurrence.
	Detail string `json:"detail,omitempty"`
	// RetryAfter is how many seconds the client should wait before it tries again, if that
	// is known. Over HTTP it is also the header Retry-After.
	RetryAfter int `json:"retryAfter,omitempty"`
	// Errors says which fields are wrong, or is nil. It is a pointer so that a Problem is comparable.
	Errors *[]validate.FieldError `json:"errors,omitempty"`
}

func (p *Problem) Error() string {
	title := p.Title
	if title == "" {
		title = http.StatusText(p.Status)
	}
	if p.Detail == "" {
		return fmt.Sprintf("%d %s", p.Status, title)
	}
	return fmt.Sprintf("%d %s: %s", p.Status, title, p.Detail)
}

// ProblemOf returns what a client may be told of err, or nil if err is nil. The first
// of these that err is or wraps decides:
//
//	a panic, transaction.ErrCommit                      500
//	a *Problem                                          itself
//	resilience.ErrTimeout, context.DeadlineExceeded     504
//	resilience.ErrBreakerOpen, ErrBulkheadFull          503
//	config.ErrSwitchedOff                               503
//	resilience.ErrRateLimited                           429
//	a conflict, by transaction.IsConflict               409
//	authorize.ErrDenied                                 403
//	validate.ErrInvalid                                 422
//	an idempotency key that came with another message   422
//	a message that is out of sequence                   409
//	a handler.Refusal                                   422, with its text
//	anything else                                       500
//
// It does not know the application's own errors. [API.Problem] does.
//
// The text of any other error is never used, not even a validator's, which may be a
// database's. A validator's error that is meant for the client is a handler.Refusal, or has its method
//
//	ClientMessage() string
//
// whose result becomes the Detail. Those of joined errors are joined.
//
// With validate.ErrInvalid or a refusal, Errors lists each [validate.FieldError] in err, up to 100. With
// any row but the first, RetryAfter is the longest wait that an error in err asks for with a method
//
//	RetryAfter() time.Duration
func ProblemOf(err error) *Problem {
	if err == nil {
		return nil
	}
	if isFault(err) {
		return newProblem(http.StatusInternalServerError, "")
	}
	p, explicit := errors.AsType[*Problem](err)
	if !explicit {
		p = orBadInput(byKind(err), err)
	}
	return p.complete(secondsToWait(err))
}

func byKind(err error) *Problem {
	answer, answered := errors.AsType[outcome.Answered](err)
	// The guards come late, because they wrap whatever kept them from a verdict.
	switch {
	case handler.HasOutcome(err, handler.ErrTimedOut):
		return newProblem(http.StatusGatewayTimeout, "the request took too long")
	case handler.HasOutcome(err, handler.ErrBreakerOpen, handler.ErrBulkheadFull):
		return newProblem(http.StatusServiceUnavailable, "try again later")
	case handler.HasOutcome(err, handler.ErrSwitchedOff):
		return newProblem(http.StatusServiceUnavailable, "this is switched off")
	case handler.HasOutcome(err, handler.ErrRateLimited):
		return newProblem(http.StatusTooManyRequests, "try again later")
	case transaction.IsConflict(err):
		return newProblem(http.StatusConflict, "the request clashed with another: try again")
	case handler.HasOutcome(err, handler.ErrDenied) && errors.Is(err, outcome.ErrAnonymous):
		return newProblem(http.StatusUnauthorized, "")
	case handler.HasOutcome(err, handler.ErrDenied):
		return newProblem(http.StatusForbidden, "")
	case handler.HasOutcome(err, handler.ErrInvalid):
		return explained(http.StatusUnprocessableEntity, "the message is not valid", err)
	case errors.Is(err, delivery.ErrIDReused):
		return newProblem(http.StatusUnprocessableEntity, "the idempotency key was used before for a different message")
	case errors.Is(err, delivery.ErrOutOfSequence):
		return newProblem(http.StatusConflict, "the message is out of sequence")
	case answered:
		return explained(cmp.Or(answer.Status, http.StatusUnprocessableEntity), answer.Error(), err)
	case handler.HasOutcome(err, handler.ErrRefused):
		return explained(http.StatusUnprocessableEntity, "", err)
	}
	return newProblem(http.StatusInternalServerError, "")
}

// orBadInput returns p, unless err arose before the handler was called and p says nothing better of it.
func orBadInput(p *Problem, err error) *Problem {
	r, ok := errors.AsType[*refusal](err)
	// A login's "not found" must not tell a client which users there are.
	failedLogin := ok && r.problem.Status == http.StatusUnauthorized && errors.As(err, new(outcome.Answered))
	if p.Status != http.StatusInternalServerError && !handler.HasOutcome(err, handler.ErrRefused) && !failedLogin {
		return p
	}
	if ok {
		fallback := *r.problem
		fallback.Errors = cmp.Or(fallback.Errors, fieldErrors(err))
		return &fallback
	}
	if bad, ok := errors.AsType[*outcome.BadInput](err); ok {
		return explained(http.StatusBadRequest, bad.Detail, err)
	}
	return p
}

func newProblem(status int, detail string) *Problem {
	return &Problem{Status: status, Title: http.StatusText(status), Detail: detail}
}

// complete returns p in a form that can be sent. It leaves p, which may be shared, alone.
func (p *Problem) complete(retryAfter int) *Problem {
	if p == nil || p.Status < 400 || p.Status > 599 {
		return newProblem(http.StatusInternalServerError, "")
	}
	full := *p
	full.Title = cmp.Or(p.Title, http.StatusText(p.Status))
	if p.RetryAfter <= 0 {
		full.RetryAfter = retryAfter
	}
	if full == *p {
		return p
	}
	return &full
}
