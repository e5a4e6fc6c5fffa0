package handler

import (
	"context"
	"iter"
)

// Command changes state and reports only whether it could. A command type has
// exactly one handler.
type Command[C any] interface {
	Handle(context.Context, C) error
}

// ResultCommand changes state and returns a value, such as a new id.
type ResultCommand[C, R any] interface {
	Handle(context.Context, C) (R, error)
}

// Query reads state. A query type has exactly one handler.
type Query[Q, R any] interface {
	Handle(context.Context, Q) (R, error)
}

// Event reacts to something that has happened. An event type has any number
// of handlers.
type Event[E any] interface {
	Handle(context.Context, E) error
}

// Stream reads state item by item. An error ends the sequence.
type Stream[Q, T any] interface {
	Handle(context.Context, Q) iter.Seq2[T, error]
}
