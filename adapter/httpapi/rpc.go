package httpapi

import (
	"context"
	"net/http"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/message"
)

// ServeRPC is [API.Middleware] for a server that writes its own responses, such as gRPC's. r stands for
// one call: a POST with no body, whose path names the method and whose headers are the call's metadata.
//
// It admits r, and calls fn with a context that has the origin message.RPC, the allowed headers, the principal
// and the idempotency key. It returns nil, or the problem for a refused request or for fn's error or panic.
func (a *API) ServeRPC(r *http.Request, fn func(context.Context) error) *Problem {
	r = a.bound(nil, r.WithContext(message.WithOrigin(r.Context(), message.RPC)))
	err := outcome.Try(func() error {
		ctx, err := a.contextOf(r, nil)
		if err != nil {
			return err
		}
		r = r.WithContext(ctx)
		defer a.finishAttempt(r)
		return fn(ctx)
	})
	if err == nil {
		return nil
	}
	return a.Problem(r.Context(), err, requestAttrs(r)...)
}
