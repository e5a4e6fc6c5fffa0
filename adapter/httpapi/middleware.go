package httpapi

import (
	"context"
	"fmt"
	"net/http"

	"github.com/fxweave/fxweave/message"
)

// Middleware prepares a request for the handlers that next calls. It refuses a
// cross-site request, bounds the body, and puts the origin, the allowed headers, the
// principal and the idempotency key in the context.
//
// Endpoints do this for themselves, and it is done once however often it is applied.
// next gets the ResponseWriter as it came, so it can stream or hijack.
func (a *API) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r, ok := a.admit(w, r); ok {
			next.ServeHTTP(w, r)
		}
	})
}

// admissionKey holds the API, since what one has admitted another may refuse.
type admissionKey struct{ api *API }

type admission struct{ principal, idempotencyKey string }

// admit returns the request to go on with, or answers it.
func (a *API) admit(w http.ResponseWriter, r *http.Request) (*http.Request, bool) {
	ctx := r.Context()
	if before, ok := ctx.Value(admissionKey{a}).(admission); ok {
		if before.principal != message.Principal(ctx) { // the application has set it since
			r = r.WithContext(withAdmission(ctx, a, before.idempotencyKey))
		}
		return r, true
	}
	r = r.WithContext(message.WithOrigin(ctx, message.HTTP))
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = http.MaxBytesReader(w, r.Body, a.maxBodyBytes)
	}
	ctx, err := a.contextOf(r)
	if err != nil {
		a.WriteError(w, r, err)
		return nil, false
	}
	return r.WithContext(ctx), true
}

func (a *API) contextOf(r *http.Request) (context.Context, error) {
	if a.origins.Check(r) != nil {
		return nil, newProblem(http.StatusForbidden, "the request comes from another site, which is not a trusted origin")
	}
	if r.ContentLength > a.maxBodyBytes {
		return nil, tooLarge(a.maxBodyBytes)
	}
	headers, err := a.allowedHeaders(r)
	if err != nil {
		return nil, err
	}
	key, err := idempotencyKey(r)
	if err != nil {
		return nil, err
	}
	if a.authenticate != nil {
		principal, err := a.authenticate(r)
		if err != nil {
			return nil, &refusal{newProblem(http.StatusUnauthorized, ""), fmt.Errorf("authenticate: %w", err)}
		}
		if !isPlainText(principal) {
			return nil, fmt.Errorf("httpapi: Config.Authenticate returned a principal that is not plain text of at most %d bytes: "+
				"return the user's id", maxHeaderBytes)
		}
		headers[message.PrincipalHeader] = principal
	}
	return withAdmission(message.WithHeaders(r.Context(), headers), a, key), nil
}

func withAdmission(ctx context.Context, a *API, key string) context.Context {
	return context.WithValue(withDeliveryID(ctx, key), admissionKey{a}, admission{message.Principal(ctx), key})
}

// isSafe reports whether a method is one that must change nothing, and that the check for
// cross-site requests therefore lets through.
func isSafe(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
}
