// Package proxy holds the typed values that consumers are injected with.
//
// Go cannot instantiate a generic type at run time. A kind tag does it at
// compile time instead: embedding tags.Command[C] makes the compiler emit the
// proxy for C, and the container reaches it through a Binding.
package proxy

import (
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Binding is one instantiation of one kind of handler.
type Binding struct {
	Kind            handler.Kind
	Message, Result reflect.Type

	// Interface is the handler package's interface, such as handler.Command[C].
	Interface reflect.Type

	// New returns an unsealed proxy for target, which implements Interface.
	New func(target any) Proxy

	// Injected returns the view of h that is injected into other handlers. h
	// implements Interface: it is a proxy, or what the user put in its place.
	Injected func(h any) any
}

// Command binds a command.
func Command[C any]() Binding {
	return plainBinding[C, handler.Command[C]](handler.KindCommand, interceptor.WrapCommand[C])
}

// ResultCommand binds a result command.
func ResultCommand[C, R any]() Binding {
	return resultBinding[C, R, handler.ResultCommand[C, R]](handler.KindResultCommand, interceptor.WrapResultCommand[C, R])
}

// Query binds a query.
func Query[Q, R any]() Binding {
	return resultBinding[Q, R, handler.Query[Q, R]](handler.KindQuery, interceptor.WrapQuery[Q, R])
}

func plainBinding[M any, I handler.Command[M]](kind handler.Kind, wrap func(I, interceptor.Chain) I) Binding {
	return Binding{
		Kind:      kind,
		Message:   reflect.TypeFor[M](),
		Interface: reflect.TypeFor[I](),
		New: func(target any) Proxy {
			p := &plainProxy[M]{}
			p.target = target
			p.wrap = func(c interceptor.Chain) handler.Command[M] { return wrap(target.(I), c) }
			return p
		},
		Injected: func(h any) any { return &plainView[M]{h.(I)} },
	}
}

func resultBinding[M, R any, I handler.Query[M, R]](kind handler.Kind, wrap func(I, interceptor.Chain) I) Binding {
	return Binding{
		Kind:      kind,
		Message:   reflect.TypeFor[M](),
		Result:    reflect.TypeFor[R](),
		Interface: reflect.TypeFor[I](),
		New: func(target any) Proxy {
			p := &resultProxy[M, R]{}
			p.target = target
			p.wrap = func(c interceptor.Chain) handler.Query[M, R] { return wrap(target.(I), c) }
			return p
		},
		Injected: func(h any) any { return &resultView[M, R]{h.(I)} },
	}
}
