package proxy

import (
	"context"
	"iter"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// The compiler writes all of this file anew for each handler's types.

// Each kind tag has one of these as a field. It is not embedded, or each handler would get a copy of its method.
type (
	CommandTag[C any]          struct{}
	ResultCommandTag[C, R any] struct{}
	QueryTag[Q, R any]         struct{}
	EventTag[E any]            struct{}
	StreamTag[Q, T any]        struct{}
)

// tag is a pointer to one of those.
type tag interface {
	// bind takes a handler, which may be nil. It also returns a nil pointer to the kind's
	// interface, and a new value with its Handle method. Kinds whose interfaces have the same
	// method, such as a query and a result command, share one instantiation.
	bind(h any) (kind handler.Kind, iface, typedProxy any, untyped typed.Handler)
}

func (*CommandTag[C]) bind(h any) (handler.Kind, any, any, typed.Handler) {
	target, _ := h.(handler.Command[C])
	return handler.KindCommand, (*handler.Command[C])(nil), new(plain[C]), typed.OfPlain[C, interceptor.Invocation](target)
}

func (*ResultCommandTag[C, R]) bind(h any) (handler.Kind, any, any, typed.Handler) {
	target, _ := h.(handler.Query[C, R])
	return handler.KindResultCommand, (*handler.ResultCommand[C, R])(nil), new(result[C, R]), typed.OfResult[C, R, interceptor.Invocation](target)
}

func (*QueryTag[Q, R]) bind(h any) (handler.Kind, any, any, typed.Handler) {
	target, _ := h.(handler.Query[Q, R])
	return handler.KindQuery, (*handler.Query[Q, R])(nil), new(result[Q, R]), typed.OfResult[Q, R, interceptor.Invocation](target)
}

func (*EventTag[E]) bind(h any) (handler.Kind, any, any, typed.Handler) {
	target, _ := h.(handler.Command[E])
	return handler.KindEvent, (*handler.Event[E])(nil), new(plain[E]), typed.OfPlain[E, interceptor.Invocation](target)
}

func (*StreamTag[Q, T]) bind(h any) (handler.Kind, any, any, typed.Handler) {
	target, _ := h.(handler.Stream[Q, T])
	return handler.KindStream, (*handler.Stream[Q, T])(nil), new(stream[Q, T]), typed.OfStream[Q, T, interceptor.Invocation](target)
}

// What consumers get, for each signature of Handle. The field is set and read by reflection.
// They spell out Proxy.Run, which the compiler would not inline here.
type (
	plain[M any]     struct{ Proxy *Proxy }
	result[M, R any] struct{ Proxy *Proxy }
	stream[M, T any] struct{ Proxy *Proxy }
)

func (h *plain[M]) Handle(ctx context.Context, message M) error {
	c := &Call[M, typed.None]{Message: message}
	return (*h.Proxy.run.Load())(ctx, &c.Invocation, c, nil)
}

func (h *result[M, R]) Handle(ctx context.Context, message M) (R, error) {
	c := &Call[M, R]{Message: message}
	err := (*h.Proxy.run.Load())(ctx, &c.Invocation, c, nil)
	return c.Result, err
}

func (h *stream[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	if open := h.Proxy.Direct(); open != nil {
		return open(ctx, message).(iter.Seq2[T, error])
	}
	return typed.Sequence[M, T](ctx, message, h.Proxy.Run)
}
