package outcome

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Problem stands for *httpapi.Problem, whose package imports this one.
type Problem interface {
	comparable
	error
}

// Rules are an adapter's settings for errors.
type Rules[P Problem] struct {
	ProblemOf func(error) P // httpapi.ProblemOf
	StatusOf  func(P) int
	Problems  func(error) P // Config.Problems, or nil
	Answers   []handler.Answer

	Logger  *slog.Logger
	Message string // of each line in the log
}

// Answer returns the problem for err, and logs with attrs what the client is not told. anonymous
// is whether the client could have logged in, and has not.
//
// It never panics: a panic in Problems or in a method of err makes the answer a 500.
func (r Rules[P]) Answer(ctx context.Context, err error, anonymous bool, attrs ...slog.Attr) (problem P) {
	panicked := Try(func() error {
		_ = err.Error() // a logger might hide this panic, or let it loose
		problem = r.choose(err, anonymous)
		return nil
	})
	if panicked != nil {
		err = whileAnswering(panicked, err)
		problem = r.ProblemOf(err)
	}
	status := r.StatusOf(problem)
	if told := err == error(problem); !told || status >= http.StatusInternalServerError { //nolint:errorlint // a wrapper holds more than was told
		r.Log(ctx, status, err, attrs...)
	}
	return problem
}

func (r Rules[P]) choose(err error, anonymous bool) P {
	var none P
	if _, explicit := errors.AsType[P](err); !explicit && !IsFault(err) && r.Problems != nil {
		if mapped := r.Problems(err); mapped != none {
			return r.ProblemOf(errors.Join(mapped, err)) // err may still say how long to wait
		}
	}
	if answer := interceptor.AnswerOf(err, r.Answers); answer != nil {
		err = errors.Join(err, Answered{answer})
	}
	if anonymous {
		err = errors.Join(err, ErrAnonymous)
	}
	return r.ProblemOf(err)
}

// Log logs err, which the client got as status. The level is Error from 500 on, unless the
// call was merely cancelled, and otherwise Info. It never panics.
func (r Rules[P]) Log(ctx context.Context, status int, err error, attrs ...slog.Attr) {
	panicked := Try(func() error {
		level := slog.LevelInfo
		cancelled := errors.Is(ctx.Err(), context.Canceled) && errors.Is(err, context.Canceled) && !IsFault(err)
		if status >= http.StatusInternalServerError && !cancelled {
			level = slog.LevelError
		}
		attrs = append(attrs, slog.Any("error", err), slog.Int("status", status))
		if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
			attrs = append(attrs, slog.String("stack", string(p.Stack)))
		}
		r.Logger.LogAttrs(ctx, level, r.Message, attrs...)
		return nil
	})
	if panicked != nil {
		fmt.Fprintf(os.Stderr, "%s, and could not be logged: %v\n", r.Message, whileAnswering(panicked, err))
	}
}

// BadInput is an error of the application's own code in reading a message, such as an
// UnmarshalJSON's. It is a 400, unless something has a status for Cause.
type BadInput struct {
	Detail string // for the client, unless Cause has words of its own for it
	Cause  error
}

func (e *BadInput) Error() string { return e.Cause.Error() }
func (e *BadInput) Unwrap() error { return e.Cause }

// Answered, beside an error, says which of the application's answers that error is.
type Answered struct{ *handler.Answer }

// Error returns what the client may be told.
func (a Answered) Error() string {
	if a.Text == "" && a.Err != nil {
		return a.Err.Error()
	}
	return a.Text
}

// ErrAnonymous, beside a denial, makes it a 401.
var ErrAnonymous = errors.New("the client has not logged in")

type loginKey struct{}

// WithLogin notes that a request is shown to an Authenticate.
func WithLogin(ctx context.Context) context.Context { return context.WithValue(ctx, loginKey{}, true) }

// HasLogin reports whether ctx comes from [WithLogin].
func HasLogin(ctx context.Context) bool { return ctx.Value(loginKey{}) != nil }
