package interceptor

import "context"

// Next runs the rest of the chain and then the handler.
type Next func(ctx context.Context, call *Invocation) error

// Interceptor is one link of a chain.
type Interceptor interface {
	Intercept(ctx context.Context, call *Invocation, next Next) error
}

// Func is a function that serves as an [Interceptor].
type Func func(ctx context.Context, call *Invocation, next Next) error

// Intercept calls f.
func (f Func) Intercept(ctx context.Context, call *Invocation, next Next) error {
	return f(ctx, call, next)
}
