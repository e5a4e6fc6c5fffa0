package interceptor

import (
	"context"
	"reflect"

	"github.com/fxweave/fxweave/handler"
)

// WrapCommand returns h wrapped in chain.
func WrapCommand[C any](h handler.Command[C], chain Chain) handler.Command[C] {
	return wrapPlain(h, handler.KindCommand, chain)
}

// WrapResultCommand returns h wrapped in chain.
func WrapResultCommand[C, R any](h handler.ResultCommand[C, R], chain Chain) handler.ResultCommand[C, R] {
	return wrapResult(h, handler.KindResultCommand, chain)
}

// WrapQuery returns h wrapped in chain.
func WrapQuery[Q, R any](h handler.Query[Q, R], chain Chain) handler.Query[Q, R] {
	return wrapResult(h, handler.KindQuery, chain)
}

// WrapEvent returns h wrapped in chain.
func WrapEvent[E any](h handler.Event[E], chain Chain) handler.Event[E] {
	return wrapPlain(h, handler.KindEvent, chain)
}

// plainHandler wraps a handler that returns only an error.
type plainHandler[M any] struct{ pipeline }

func wrapPlain[M any](h handler.Command[M], kind handler.Kind, chain Chain) *plainHandler[M] {
	if chain.Handler == nil {
		chain.Handler = handler.Describe(h, kind, reflect.TypeFor[M](), nil)
	}
	return &plainHandler[M]{newPipeline(chain, func(ctx context.Context, call *Invocation) error {
		return h.Handle(ctx, call.payload.(*typedCall[M, none]).message)
	})}
}

func (w *plainHandler[M]) Handle(ctx context.Context, message M) error {
	t := &typedCall[M, none]{message: message}
	t.payload = t
	return w.run(ctx, &t.Invocation)
}

// resultHandler wraps a handler that returns a result.
type resultHandler[M, R any] struct{ pipeline }

func wrapResult[M, R any](h handler.Query[M, R], kind handler.Kind, chain Chain) *resultHandler[M, R] {
	if chain.Handler == nil {
		chain.Handler = handler.Describe(h, kind, reflect.TypeFor[M](), reflect.TypeFor[R]())
	}
	return &resultHandler[M, R]{newPipeline(chain, func(ctx context.Context, call *Invocation) (err error) {
		t := call.payload.(*typedCall[M, R])
		call.frame.State |= noResult // an earlier attempt's result must not survive a failure
		if t.result, err = h.Handle(ctx, t.message); err == nil {
			call.frame.State &^= noResult
		}
		return err
	})}
}

func (w *resultHandler[M, R]) Handle(ctx context.Context, message M) (R, error) {
	t := &typedCall[M, R]{message: message}
	t.payload, t.frame.State = t, noResult
	err := w.run(ctx, &t.Invocation)
	return t.result, err
}
