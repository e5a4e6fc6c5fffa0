package nested

import (
	"context"

	"github.com/fxweave/fxweave/internal/call/frame"
)

type (
	valueKey[T any]   struct{ frame.TreeKey }
	lastingKey[T any] struct{ frame.LastingKey }
)

type valueContext[T any] struct {
	context.Context
	value any
}

func (c *valueContext[T]) Value(key any) any {
	switch key.(type) {
	case valueKey[T], lastingKey[T]:
		return c.value
	}
	return c.Context.Value(key)
}

func (c *valueContext[T]) String() string { return "nested.WithValue" }

// WithValue is [context.WithValue] for a value that belongs to one call tree,
// such as a transaction. The calls nested under ctx see it while they run; a
// new tree started from ctx does not. The type T is the key, so use one of
// your own.
func WithValue[T any](ctx context.Context, value T) context.Context {
	return &valueContext[T]{ctx, value}
}

// Value returns the nearest T that [WithValue] stored in this call tree.
func Value[T any](ctx context.Context) (T, bool) {
	value, ok := ctx.Value(valueKey[T]{}).(T)
	return value, ok
}

// ValueEvenIfEnded is for adapters and built-ins. It is [Value] for code that must recognise a context which has
// outlived its call. It also finds a T that a finished call or an earlier tree stored. Only [Detach] hides that.
func ValueEvenIfEnded[T any](ctx context.Context) (T, bool) {
	value, ok := ctx.Value(lastingKey[T]{}).(T)
	return value, ok
}
