package interceptor

import "context"

// WithGiven returns a context that gives value to the calls made directly with it, and not to the calls
// nested in those. An entry point uses it for a fact about one message, such as the message's id.
// The type T is the key, so use a type of your own.
func WithGiven[T any](ctx context.Context, value T) context.Context {
	return &given{ctx, value, givenIn(ctx)}
}

// Given returns the T that the call's caller passed to [WithGiven]. What is given to
// a dispatch of the bus is given to its handlers too.
func Given[T any](call *Invocation) (none T, ok bool) {
	for g := call.given(); g != nil; g = g.rest {
		if value, ok := g.value.(T); ok {
			return value, true
		}
	}
	return none, false
}

// givenKey finds the newest given. A call's own context hides it.
type givenKey struct{}

type given struct {
	context.Context
	value any
	rest  *given
}

func (g *given) Value(key any) any {
	if _, ok := key.(givenKey); ok {
		return g
	}
	return g.Context.Value(key)
}

func (g *given) String() string { return "interceptor.WithGiven" }

func givenIn(ctx context.Context) *given {
	g, _ := ctx.Value(givenKey{}).(*given)
	return g
}

func (c *Invocation) given() *given { return givenIn(c.origin().frame.Context) }
