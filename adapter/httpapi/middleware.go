package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// Middleware prepares a request for the handlers that next calls. It refuses a
// cross-site request, bounds the body, and puts the origin, the allowed headers, the
// principal and the idempotency key in the context.
//
// Endpoints do this for themselves, and it is done once however often it is applied.
// next can stream or hijack. If it panics, the answer is a 500 problem, or the
// connection is aborted if the answer has begun.
func (a *API) Middleware(next http.Handler) http.Handler {
	return limitedHandler{http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r, ok := a.admit(next, w, r); ok {
			defer a.finishAttempt(r)
			a.guard(next, w, r)
		}
	}), max(a.bodyLimit(), limitOf(next))}
}

// admissionKey holds the API, since what one has admitted another may refuse.
type admissionKey struct{ api *API }

type admission struct {
	principal string
	key       delivery.Key
}

// admit returns the request to go on with, or answers it. next, which is nil for an endpoint, may
// have a body limit of its own.
func (a *API) admit(next http.Handler, w http.ResponseWriter, r *http.Request) (*http.Request, bool) {
	ctx := r.Context()
	if before, ok := ctx.Value(admissionKey{a}).(admission); ok {
		if before.principal != message.Principal(ctx) { // the application has set it since
			r = r.WithContext(a.withAdmission(ctx, before.key))
		}
		return r, true
	}
	r = a.bound(w, r.WithContext(message.WithOrigin(ctx, message.HTTP)))
	ok := a.try(&watchedWriter{ResponseWriter: w}, r, func() (err error) {
		ctx, err = a.contextOf(r, next)
		return err
	})
	if !ok {
		return nil, false
	}
	return r.WithContext(ctx), true
}

func (a *API) contextOf(r *http.Request, next http.Handler) (context.Context, error) {
	if a.origins.Check(r) != nil {
		return nil, newProblem(http.StatusForbidden, "the request comes from another site, which is not a trusted origin")
	}
	if err := a.checkLength(r, next); err != nil {
		return nil, err
	}
	headers, err := a.allowedHeaders(r)
	if err != nil {
		return nil, err
	}
	key := delivery.Key{Varies: a.varies}
	if key.Text, err = idempotencyKey(r); err != nil {
		return nil, err
	} else if key.Text != "" {
		key.Attempt = boundedBodyOf(r).attemptFor(r, a.maxBodyBytes)
		key.Credential = a.credentialOf(r)
	}
	if a.authenticate != nil {
		principal, err := a.authenticate(r)
		if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
			return nil, tooLarge(limit.Limit)
		} else if err != nil {
			return nil, &refusal{newProblem(http.StatusUnauthorized, ""), fmt.Errorf("authenticate: %w", err)}
		}
		if !isPlainText(principal) {
			return nil, fmt.Errorf("httpapi: Config.Authenticate returned a principal that is not plain text of at most %d bytes: "+
				"return the user's id", maxHeaderBytes)
		}
		headers[message.PrincipalHeader] = principal
		r = r.WithContext(outcome.WithLogin(r.Context())) // so that a hub below answers 401 as an endpoint does
	}
	return a.withAdmission(message.WithHeaders(r.Context(), headers), key), nil
}

// withAdmission also gives the inbox the key, which that scopes by the principal and the headers of each call.
func (a *API) withAdmission(ctx context.Context, key delivery.Key) context.Context {
	principal := message.Principal(ctx)
	if key.Text != "" {
		key.ID = delivery.KeyID(principal, key.Text)
		ctx = interceptor.WithGiven(interceptor.WithGiven(ctx, key.ID), key)
	}
	return context.WithValue(ctx, admissionKey{a}, admission{principal, key})
}

// isSafe reports whether a method is one that must change nothing, and that the check for
// cross-site requests therefore lets through.
func isSafe(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
}
