// Package interceptor defines the code that runs round a handler.
//
// A chain of two interceptors runs like this:
//
//	caller ─▶ a.Intercept ─ next ─▶ b.Intercept ─ next ─▶ handler
//	caller ◀─ a returns ◀────────── b returns ◀────────── handler returns
//
// An interceptor may act before and after next, pass it a derived context,
// skip it, or call it again. One that skips a handler with a result, or
// swallows its error, must call [Invocation.SetResult]; otherwise the call
// fails with [ErrNoResult].
//
// # Concurrency
//
// One interceptor serves many calls at once. One [Invocation] belongs to one
// goroutine at a time, until Intercept returns. To call next from two
// goroutines, or to let it outlive Intercept, give each its own
// [Invocation.Fork].
//
// # Calling handlers
//
// An interceptor may call a handler with the context that it was given. That
// call is nested, and neither it nor the calls below it pass through the same
// interceptor again.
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
