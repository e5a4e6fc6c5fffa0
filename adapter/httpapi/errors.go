package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/message"
)

// WriteError answers r with the problem for err, as an endpoint would.
//
// It logs what the client is not told: at level Error for a status of 500 or more, and
// otherwise at Info. A caller who is denied gets 401 in place of 403 if there is a
// Config.Authenticate and it named nobody.
func (a *API) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	if err == nil {
		err = errors.New("httpapi: WriteError was given no error")
	}
	p := a.problemFor(r.Context(), err)
	if told := err == error(p); !told || p.Status >= 500 { //nolint:errorlint // a wrapper holds more than was told
		a.log(r, p.Status, err)
	}
	if p.Status == http.StatusUnauthorized && w.Header().Get("WWW-Authenticate") == "" {
		w.Header().Set("WWW-Authenticate", a.challenge)
	}
	body, _ := json.Marshal(p) // it holds only strings and a number
	writeJSON(w, p.Status, "application/problem+json", body)
}

func (a *API) problemFor(ctx context.Context, err error) *Problem {
	if _, explicit := errors.AsType[*Problem](err); explicit || isFault(err) {
		return ProblemOf(err)
	}
	if a.problems != nil {
		if p := a.problems(err); p != nil {
			return p.complete()
		}
	}
	p := ProblemOf(err)
	if r, ok := errors.AsType[*refusal](err); ok && (p.Status == http.StatusInternalServerError || errors.As(err, new(handler.Refusal))) {
		return r.problem
	}
	if p.Status == http.StatusForbidden && errors.Is(err, authorize.ErrDenied) && a.authenticate != nil && message.Principal(ctx) == "" {
		return newProblem(http.StatusUnauthorized, "")
	}
	return p
}

func (a *API) log(r *http.Request, status int, err error) {
	ctx, level := r.Context(), slog.LevelInfo
	hungUp := errors.Is(ctx.Err(), context.Canceled) && errors.Is(err, context.Canceled) && !isFault(err)
	if status >= 500 && !hungUp {
		level = slog.LevelError
	}
	attrs := []slog.Attr{slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status), slog.Any("error", err)}
	if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
		attrs = append(attrs, slog.String("stack", string(p.Stack)))
	}
	a.logger.LogAttrs(ctx, level, "httpapi: request failed", attrs...)
}

// serve admits r, and answers an error or a panic of fn, which must write nothing
// until it can no longer fail.
func (a *API) serve(w http.ResponseWriter, r *http.Request, fn func(http.ResponseWriter, *http.Request) error) {
	r, ok := a.admit(w, r)
	if !ok {
		return
	}
	err := func() (err error) {
		defer func() {
			if value := recover(); value != nil {
				err = &interceptor.PanicError{Value: value, Stack: debug.Stack()}
			}
		}()
		return fn(w, r)
	}()
	if p, ok := errors.AsType[*interceptor.PanicError](err); ok && errors.Is(p, http.ErrAbortHandler) {
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		a.WriteError(w, r, err)
	}
}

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
