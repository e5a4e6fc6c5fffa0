package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/delivery"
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
// The text of any other error is never used, not even a validator's, which may be a
// database's. A validator's error that is meant for the client is a handler.Refusal, or has its method
//
//	ClientMessage() string
//
// whose result becomes the Detail. Those of joined errors are joined.
func ProblemOf(err error) *Problem {
	if err == nil {
		return nil
	}
	if isFault(err) {
		return newProblem(http.StatusInternalServerError, "")
	}
	if p, ok := errors.AsType[*Problem](err); ok {
		return p.complete()
	}
	// The guards come late, because they wrap whatever kept them from a verdict.
	switch {
	case errors.Is(err, resilience.ErrTimeout), errors.Is(err, context.DeadlineExceeded):
		return newProblem(http.StatusGatewayTimeout, "the request took too long")
	case errors.Is(err, resilience.ErrBreakerOpen), errors.Is(err, resilience.ErrBulkheadFull):
		return newProblem(http.StatusServiceUnavailable, "try again later")
	case errors.Is(err, config.ErrSwitchedOff):
		return newProblem(http.StatusServiceUnavailable, "this is switched off")
	case errors.Is(err, resilience.ErrRateLimited):
		return newProblem(http.StatusTooManyRequests, "try again later")
	case transaction.IsConflict(err):
		return newProblem(http.StatusConflict, "the request clashed with another: try again")
	case errors.Is(err, authorize.ErrDenied):
		return newProblem(http.StatusForbidden, "")
	case errors.Is(err, validate.ErrInvalid):
		if messages := clientMessages(err); len(messages) > 0 {
			return newProblem(http.StatusUnprocessableEntity, strings.Join(messages, "; "))
		}
		return newProblem(http.StatusUnprocessableEntity, "the message is not valid")
	case errors.Is(err, delivery.ErrIDReused):
		return newProblem(http.StatusUnprocessableEntity, "the idempotency key was used before for a different message")
	case errors.Is(err, delivery.ErrOutOfSequence):
		return newProblem(http.StatusConflict, "the message is out of sequence")
	case errors.As(err, new(handler.Refusal)):
		return newProblem(http.StatusUnprocessableEntity, strings.Join(clientMessages(err), "; "))
	}
	return newProblem(http.StatusInternalServerError, "")
}

// isFault reports whether err rules out telling the client that it was refused, whatever
// else it wraps: the work may have been done, or the program is broken.
func isFault(err error) bool {
	_, panicked := errors.AsType[*interceptor.PanicError](err)
	return panicked || errors.Is(err, transaction.ErrCommit) || errors.Is(err, errAfterCall)
}

var errAfterCall = errors.New("httpapi: cannot answer")

func newProblem(status int, detail string) *Problem {
	return &Problem{Status: status, Title: http.StatusText(status), Detail: detail}
}

// complete returns p in a form that can be sent. It leaves p, which may be shared, alone.
func (p *Problem) complete() *Problem {
	if p == nil || p.Status < 400 || p.Status > 599 {
		return newProblem(http.StatusInternalServerError, "")
	}
	if p.Title != "" {
		return p
	}
	titled := *p
	titled.Title = http.StatusText(p.Status)
	return &titled
}

func clientMessages(err error) (messages []string) {
	switch err := err.(type) { //nolint:errorlint // errors.As would stop at the first
	case interface{ ClientMessage() string }:
		return []string{err.ClientMessage()}
	case interface{ Unwrap() error }:
		return clientMessages(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, cause := range err.Unwrap() {
			messages = append(messages, clientMessages(cause)...)
		}
	}
	return messages
}
