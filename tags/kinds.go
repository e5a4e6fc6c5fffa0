// Package tags holds what a handler or an interceptor says about itself.
//
// A tag is an empty struct to embed:
//
//	type ChargeHandler struct {
//		tags.Command[Charge] // its kind, of which a handler has one
//		tags.Retry
//	}
//
// Each tag other than a kind implements a
// marker interface with one exported method, so code that must not import
// fxweave can declare that method in place of the tag.
package tags

import "github.com/fxweave/fxweave/internal/call/proxy"

// Command marks a handler.Command[C]. A handler embeds exactly one kind tag.
type Command[C any] struct{ kind proxy.CommandTag[C] }

// ResultCommand marks a handler.ResultCommand[C, R].
type ResultCommand[C, R any] struct{ kind proxy.ResultCommandTag[C, R] }

// Query marks a handler.Query[Q, R].
type Query[Q, R any] struct{ kind proxy.QueryTag[Q, R] }

// Event marks a handler.Event[E], a listener. It is not offered for injection,
// since an event has many: reach them with bus.Publish.
type Event[E any] struct{ kind proxy.EventTag[E] }

// Stream marks a handler.Stream[Q, T].
type Stream[Q, T any] struct{ kind proxy.StreamTag[Q, T] }
