package proxy

import "github.com/fxweave/fxweave/handler"

// The types that the kind tags are made of. Each has no size and no methods, and only names the
// types that a [Binding] is made from: the interface, the typed proxy, and for an event, the list of listeners.
type (
	CommandTag[C any] struct {
		_ [0]handler.Command[C]
		_ [0]*Plain[C]
	}
	ResultCommandTag[C, R any] struct {
		_ [0]handler.ResultCommand[C, R]
		_ [0]*Result[C, R]
	}
	QueryTag[Q, R any] struct {
		_ [0]handler.Query[Q, R]
		_ [0]*Result[Q, R]
	}
	EventTag[E any] struct {
		_ [0]handler.Event[E]
		_ [0]*Plain[E]
		_ [0]*Listeners[E]
	}
	StreamTag[Q, T any] struct {
		_ [0]handler.Stream[Q, T]
		_ [0]*Stream[Q, T]
	}
)
