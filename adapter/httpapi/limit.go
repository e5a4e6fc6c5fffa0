package httpapi

import (
	"context"
	"fmt"
	"net/http"
)

// LimitBody gives a route a limit of its own for the body, which may be larger or smaller than
// Config.MaxBodyBytes. next may be an endpoint, the result of [Serve] or any other handler. The
// limit holds also where [API.Middleware] is around the whole router. Of two, the smaller wins.
//
// It includes [API.Middleware]. It panics unless maxBytes is positive.
func (a *API) LimitBody(maxBytes int64, next http.Handler) http.Handler {
	mustHave(a, next)
	if maxBytes < 1 {
		panic(fmt.Sprintf("httpapi: LimitBody was given %d bytes: make it positive", maxBytes))
	}
	for largest := a.routeLimit.Load(); largest < maxBytes; largest = a.routeLimit.Load() {
		a.routeLimit.CompareAndSwap(largest, maxBytes)
	}
	admitted := a.Middleware(next)
	return limitedHandler{http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = withBoundedBody(r)
		body := boundedBodyOf(r)
		if !body.ofRoute || maxBytes < body.limit {
			body.limit, body.ofRoute = maxBytes, true
		}
		if r.ContentLength > body.limit {
			a.WriteError(w, r, tooLarge(body.limit))
			return
		}
		body.boundReplacement(w, r)
		admitted.ServeHTTP(w, r)
	}), maxBytes}
}

// limited is a handler of this package. bodyLimit is the most that it may accept, or 0 if it leaves
// that to the API around it.
type limited interface{ bodyLimit() int64 }

type limitedHandler struct {
	http.Handler
	limit int64
}

func (h limitedHandler) bodyLimit() int64 { return h.limit }

func (a *API) bodyLimit() int64 {
	if a.ownLimit {
		return a.maxBodyBytes
	}
	return 0
}

func limitOf(h http.Handler) int64 {
	if route, ok := h.(limited); ok {
		return route.bodyLimit()
	}
	return 0
}

type boundedBodyKey struct{}

// boundedBodyOf returns the body that r had when it was first admitted, or nil if it has not been.
func boundedBodyOf(r *http.Request) *boundedBody {
	body, _ := r.Context().Value(boundedBodyKey{}).(*boundedBody)
	return body
}

// withBoundedBody returns a copy of r that has a boundedBody.
func withBoundedBody(r *http.Request) *http.Request {
	if boundedBodyOf(r) != nil {
		return r.WithContext(r.Context())
	}
	body := &boundedBody{source: r.Body, length: r.ContentLength}
	if watched, ok := r.Body.(watchedBody); ok {
		body.lostStart = watched.x.bodyBegun.Load()
	}
	r = r.WithContext(context.WithValue(r.Context(), boundedBodyKey{}, body))
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = body
	}
	return r
}

// bound applies a's limit to the body. Inside another API, it raises that one's limit only if
// Config.MaxBodyBytes is set. It leaves a route's own limit alone.
func (a *API) bound(w http.ResponseWriter, r *http.Request) *http.Request {
	r = withBoundedBody(r)
	body := boundedBodyOf(r)
	if !body.ofRoute && (a.ownLimit || body.limit == 0 || body.limit > a.maxBodyBytes) {
		body.limit = a.maxBodyBytes
	}
	body.boundReplacement(w, r)
	return r
}

// checkLength refuses a request whose Content-Length is over the limit, unless the request may yet
// reach a route that raises the limit. Then the body refuses to be read until it has.
func (a *API) checkLength(r *http.Request, next http.Handler) error {
	limit := boundedBodyOf(r).limit
	if r.ContentLength <= limit {
		return nil
	}
	if mux, ok := next.(*http.ServeMux); ok {
		next, _ = mux.Handler(r)
	}
	ahead := limitOf(next)
	if next != nil { // it may be a router, or middleware around a route
		ahead = max(ahead, a.routeLimit.Load())
	}
	if r.ContentLength <= ahead {
		return nil
	}
	return tooLarge(limit)
}
