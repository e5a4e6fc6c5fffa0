// Package proxy holds the typed values that consumers are injected with.
//
// Go cannot instantiate a generic type at run time. A kind tag does it at
// compile time instead: embedding tags.Command[C] makes the compiler emit the
// proxy for C, and the container reaches it through a Binding.
package proxy

import (
	"reflect"

	"github.com/fxweave/fxweave/handler"
)

// Binding is one instantiation of one kind of handler.
type Binding struct {
	Kind            handler.Kind
	Message, Result reflect.Type

	// Interface is the handler package's interface, such as handler.Command[C].
	Interface reflect.Type

	Shape
}

// Shape is the code for one signature of Handle. Its methods other than Fits
// take a handler that has this signature.
type Shape interface {
	Fits(h any) bool

	// New returns an unsealed proxy for h.
	New(h any) Proxy

	// Injected returns the view of h that is injected into other handlers. h is a
	// proxy, or what the user has put in its place.
	Injected(h any) any

	// Untyped returns h.Handle as a function whose message has the type any.
	Untyped(h any) any
}

// Command binds a command.
func Command[C any]() Binding {
	return Binding{handler.KindCommand, reflect.TypeFor[C](), nil, reflect.TypeFor[handler.Command[C]](), plainShape[C]{}}
}

// ResultCommand binds a result command.
func ResultCommand[C, R any]() Binding {
	return Binding{
		handler.KindResultCommand, reflect.TypeFor[C](), reflect.TypeFor[R](),
		reflect.TypeFor[handler.ResultCommand[C, R]](), resultShape[C, R]{},
	}
}

// Query binds a query.
func Query[Q, R any]() Binding {
	return Binding{
		handler.KindQuery, reflect.TypeFor[Q](), reflect.TypeFor[R](),
		reflect.TypeFor[handler.Query[Q, R]](), resultShape[Q, R]{},
	}
}

// Event binds a listener.
func Event[E any]() Binding {
	return Binding{handler.KindEvent, reflect.TypeFor[E](), nil, reflect.TypeFor[handler.Event[E]](), eventShape[E]{}}
}

// Stream binds a stream.
func Stream[Q, T any]() Binding {
	return Binding{
		handler.KindStream, reflect.TypeFor[Q](), reflect.TypeFor[T](),
		reflect.TypeFor[handler.Stream[Q, T]](), streamShape[Q, T]{},
	}
}
