package message

import "context"

// layer is a context that lays some headers over those before it.
type layer struct {
	context.Context
	headers  []header
	previous *layer
	room     [4]header // so that a few headers take one allocation

	watch func(key string, all bool) // see WatchHeaders
}

type header struct{ key, value string }

// headersKey is any context key that asks for the top layer. It is an interface so that package
// correlation can recognise such a lookup, and put off making its headers until the first one.
type headersKey interface{ FindsHeaders() }

type layerKey struct{}

func (layerKey) FindsHeaders() {}

func (l *layer) Value(key any) any {
	if _, ok := key.(headersKey); ok {
		return l
	}
	return l.Context.Value(key)
}

// String keeps the values, which may be secrets, out of a printed context.
func (l *layer) String() string { return "message.WithHeaders" }

func topLayer(ctx context.Context) *layer {
	l, _ := ctx.Value(layerKey{}).(*layer)
	return l
}

// WithHeader returns a context in which the header key has the given value. Keys
// are case-sensitive.
func WithHeader(ctx context.Context, key, value string) context.Context {
	return WithHeaders(ctx, map[string]string{key: value})
}

// WithHeaders is [WithHeader] for each entry of headers.
func WithHeaders(ctx context.Context, headers map[string]string) context.Context {
	l := &layer{Context: ctx, previous: topLayer(ctx)}
	l.headers = l.room[:0]
	for key, value := range headers {
		l.headers = append(l.headers, header{key, value})
	}
	return l
}

// Header returns the value of one header, and whether it is set.
func Header(ctx context.Context, key string) (string, bool) {
	for l := topLayer(ctx); l != nil; l = l.previous {
		if l.watch != nil {
			l.watch(key, false)
		}
		for _, h := range l.headers {
			if h.key == key {
				return h.value, true
			}
		}
	}
	return "", false
}

// Headers returns a copy of all the headers.
func Headers(ctx context.Context) map[string]string {
	headers := map[string]string{}
	for l := topLayer(ctx); l != nil; l = l.previous {
		if l.watch != nil {
			l.watch("", true)
		}
		for _, h := range l.headers {
			if _, overlaid := headers[h.key]; !overlaid {
				headers[h.key] = h.value
			}
		}
	}
	return headers
}

// WatchHeaders is for caches. It returns a context under which fn hears of each look at a header
// of ctx, whether that is set or not, and of each call of [Headers] with all set to true. A header
// that is set under the new context is not one of ctx. fn runs on the reader's goroutine.
func WatchHeaders(ctx context.Context, fn func(key string, all bool)) context.Context {
	return &layer{Context: ctx, previous: topLayer(ctx), watch: fn}
}
