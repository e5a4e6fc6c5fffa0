// Package message carries what travels with a message, in the context: its
// headers and its origin.
//
// Both flow to nested calls, hooks and futures. Neither can be changed, only
// overlaid in a derived context, so a callee's change never reaches its caller.
package message

import "context"

// header is a context that adds one header to those before it.
type header struct {
	context.Context
	key, value string
	previous   *header
}

type headerKey struct{}

func (h *header) Value(key any) any {
	if _, ok := key.(headerKey); ok {
		return h
	}
	return h.Context.Value(key)
}

// String keeps the values, which may be secrets, out of a printed context.
func (h *header) String() string { return "message.WithHeader" }

func newest(ctx context.Context) *header {
	h, _ := ctx.Value(headerKey{}).(*header)
	return h
}

// WithHeader returns a context in which the header key has the given value. Keys
// are case-sensitive.
func WithHeader(ctx context.Context, key, value string) context.Context {
	return &header{ctx, key, value, newest(ctx)}
}

// WithHeaders is [WithHeader] for each entry of headers.
func WithHeaders(ctx context.Context, headers map[string]string) context.Context {
	for key, value := range headers {
		ctx = WithHeader(ctx, key, value)
	}
	return ctx
}

// Header returns the value of one header, and whether it is set.
func Header(ctx context.Context, key string) (string, bool) {
	for h := newest(ctx); h != nil; h = h.previous {
		if h.key == key {
			return h.value, true
		}
	}
	return "", false
}

// Headers returns a copy of all the headers.
func Headers(ctx context.Context) map[string]string {
	headers := map[string]string{}
	for h := newest(ctx); h != nil; h = h.previous {
		if _, overlaid := headers[h.key]; !overlaid {
			headers[h.key] = h.value
		}
	}
	return headers
}
