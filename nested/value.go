package nested

import (
	"context"

	"github.com/fxweave/fxweave/internal/frame"
)

type valueKey[T any] struct{ frame.TreeKey }

// WithValue is [context.WithValue] for a value that belongs to one call tree,
// such as a transaction. The calls nested under ctx see it while they run; a
// new tree started from ctx does not. The type T is the key, so use one of
// your own.
func WithValue[T any](ctx context.Context, value T) context.Context {
	return context.WithValue(ctx, valueKey[T]{}, value)
}

// Value returns the nearest T that [WithValue] stored in this call tree.
func Value[T any](ctx context.Context) (T, bool) {
	value, ok := ctx.Value(valueKey[T]{}).(T)
	return value, ok
}
