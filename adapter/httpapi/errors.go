package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strconv"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// WriteError answers r with the problem for err, as an endpoint would.
//
// It logs what the client is not told: at level Error for a status of 500 or more, and
// otherwise at Info. A caller who is denied gets 401 in place of 403 if there is a
// Config.Authenticate and it named nobody. A panic in Config.Problems or in a method of err is a 500.
func (a *API) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	if err == nil {
		err = errors.New("httpapi: WriteError was given no error")
	}
	p := a.Problem(r.Context(), err, requestAttrs(r)...)
	if p.Status == http.StatusUnauthorized && w.Header().Get("WWW-Authenticate") == "" {
		w.Header().Set("WWW-Authenticate", a.challenge)
	}
	if p.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(p.RetryAfter))
	}
	body, _ := json.Marshal(p) // it holds only strings and numbers
	writeJSON(w, p.Status, "application/problem+json", body)
}

// Problem returns what [API.WriteError] would send for err, or nil if err is nil, and logs as that does,
// with attrs. It is for a framework that writes its own responses. ctx is the request's.
func (a *API) Problem(ctx context.Context, err error, attrs ...slog.Attr) *Problem {
	if err == nil {
		return nil
	}
	anonymous := a.authenticate != nil && message.Principal(ctx) == ""
	return a.rules().Answer(ctx, err, anonymous, slices.Clip(attrs)...)
}

func (a *API) rules() outcome.Rules[*Problem] {
	return outcome.Rules[*Problem]{
		ProblemOf: ProblemOf, StatusOf: func(p *Problem) int { return p.Status }, Problems: a.problems,
		Answers: a.answers, Logger: a.logger, Message: "httpapi: request failed",
	}
}

func (a *API) log(r *http.Request, status int, err error) {
	a.rules().Log(r.Context(), status, err, requestAttrs(r)...)
}

func requestAttrs(r *http.Request) []slog.Attr {
	return []slog.Attr{slog.String("method", r.Method), slog.String("path", r.URL.Path)}
}

// serve admits r, and answers an error or a panic of fn, which must write nothing
// until it can no longer fail.
func (a *API) serve(w http.ResponseWriter, r *http.Request, fn func(http.ResponseWriter, *http.Request) error) {
	if r, ok := a.admit(nil, w, r); ok {
		watched := &watchedWriter{ResponseWriter: w}
		a.try(watched, r, func() error { return fn(watched, r) })
	}
}

// passAbort panics again if err is a panic with [http.ErrAbortHandler], which asks for no answer.
func passAbort(err error) {
	aborted := false
	_ = outcome.Try(func() error { // WriteError deals with an error whose methods panic
		p, ok := errors.AsType[*interceptor.PanicError](err)
		aborted = ok && errors.Is(p, http.ErrAbortHandler)
		return nil
	})
	if aborted {
		panic(http.ErrAbortHandler)
	}
}

func isFault(err error) bool { return outcome.IsFault(err) }

// refusal is an error of the application's, with the problem to send if nothing maps it.
type refusal struct {
	problem *Problem
	cause   error
}

func (r *refusal) Error() string { return r.cause.Error() }
func (r *refusal) Unwrap() error { return r.cause }

func badRequest(format string, args ...any) *Problem {
	return newProblem(http.StatusBadRequest, fmt.Sprintf(format, args...))
}
