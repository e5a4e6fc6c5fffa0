package tags

import (
	"context"
	"iter"
)

// CommandFunc makes a function a handler.Command[C], with no struct to declare. Give
// Provide the converted function, or a constructor that returns it:
//
//	fxweave.Provide(tags.CommandFunc[Cancel](cancel))
//
// The handler has the name of the function, or for a closure that of its constructor.
// To add markers, embed the func type in a struct beside them, in place of the kind tag.
type CommandFunc[C any] func(context.Context, C) error

// Handle calls f.
func (f CommandFunc[C]) Handle(ctx context.Context, command C) error { return f(ctx, command) }

// KindTag is for containers. It tells Provide which tag the function stands for.
func (CommandFunc[C]) KindTag() (tag Command[C]) { return tag }

// ResultCommandFunc makes a function a handler.ResultCommand[C, R]. See [CommandFunc].
type ResultCommandFunc[C, R any] func(context.Context, C) (R, error)

// Handle calls f.
func (f ResultCommandFunc[C, R]) Handle(ctx context.Context, command C) (R, error) {
	return f(ctx, command)
}

// KindTag is for containers. It tells Provide which tag the function stands for.
func (ResultCommandFunc[C, R]) KindTag() (tag ResultCommand[C, R]) { return tag }

// QueryFunc makes a function a handler.Query[Q, R]. See [CommandFunc].
type QueryFunc[Q, R any] func(context.Context, Q) (R, error)

// Handle calls f.
func (f QueryFunc[Q, R]) Handle(ctx context.Context, query Q) (R, error) { return f(ctx, query) }

// KindTag is for containers. It tells Provide which tag the function stands for.
func (QueryFunc[Q, R]) KindTag() (tag Query[Q, R]) { return tag }

// EventFunc makes a function a listener of E. See [CommandFunc].
type EventFunc[E any] func(context.Context, E) error

// Handle calls f.
func (f EventFunc[E]) Handle(ctx context.Context, event E) error { return f(ctx, event) }

// KindTag is for containers. It tells Provide which tag the function stands for.
func (EventFunc[E]) KindTag() (tag Event[E]) { return tag }

// StreamFunc makes a function a handler.Stream[Q, T]. See [CommandFunc].
type StreamFunc[Q, T any] func(context.Context, Q) iter.Seq2[T, error]

// Handle calls f.
func (f StreamFunc[Q, T]) Handle(ctx context.Context, query Q) iter.Seq2[T, error] {
	return f(ctx, query)
}

// KindTag is for containers. It tells Provide which tag the function stands for.
func (StreamFunc[Q, T]) KindTag() (tag Stream[Q, T]) { return tag }
