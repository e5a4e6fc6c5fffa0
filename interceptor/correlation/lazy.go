package correlation

import (
	"context"
	"sync"
)

// lazyIDs is [withIDs], put off until a header is first read or set. Making the ids takes longer
// than a cache hit does, and a call that logs and sends nothing never needs them.
type lazyIDs struct {
	context.Context
	dispatch bool

	once    sync.Once
	headers context.Context // has the caller's headers, and after once also the ids
}

// Package message looks headers up with a key that has the method FindsHeaders. The value
// for any such key is a context that has the headers, or nil if there are none.
type headersKey struct{}

func (headersKey) FindsHeaders() {}

// withLazyIDs takes the caller's headers now, since a web framework may reuse ctx once the call has returned.
func withLazyIDs(ctx context.Context, dispatch bool) context.Context {
	headers, ok := ctx.Value(headersKey{}).(context.Context)
	if !ok {
		headers = context.Background()
	}
	return &lazyIDs{Context: ctx, dispatch: dispatch, headers: headers}
}

func (c *lazyIDs) Value(key any) any {
	if _, ok := key.(interface{ FindsHeaders() }); !ok {
		return c.Context.Value(key)
	}
	c.once.Do(func() { c.headers = withIDs(c.headers, c.dispatch) })
	return c.headers.Value(key)
}

func (c *lazyIDs) String() string { return "correlation.IDs" }
