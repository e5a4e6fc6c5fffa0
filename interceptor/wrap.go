package interceptor

import (
	"context"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/signature"
)

// WrapCommand returns h wrapped in chain.
func WrapCommand[C any](h handler.Command[C], chain Chain) handler.Command[C] {
	return &plainHandler[C]{newPipeline(described(chain, &h, handler.KindCommand), func(ctx context.Context, call *Invocation) error {
		return h.Handle(ctx, call.payload.(*typedCall[C, none]).message)
	})}
}

// WrapEvent returns h wrapped in chain.
func WrapEvent[E any](h handler.Event[E], chain Chain) handler.Event[E] {
	return WrapCommand[E](h, described(chain, &h, handler.KindEvent))
}

// WrapQuery returns h wrapped in chain.
func WrapQuery[Q, R any](h handler.Query[Q, R], chain Chain) handler.Query[Q, R] {
	return &resultHandler[Q, R]{newPipeline(described(chain, &h, handler.KindQuery), func(ctx context.Context, call *Invocation) (err error) {
		t := call.payload.(*typedCall[Q, R])
		call.frame.State |= noResult // an earlier attempt's result must not survive a failure
		if t.result, err = h.Handle(ctx, t.message); err == nil {
			call.frame.State &^= noResult
		}
		return err
	})}
}

// WrapResultCommand returns h wrapped in chain.
func WrapResultCommand[C, R any](h handler.ResultCommand[C, R], chain Chain) handler.ResultCommand[C, R] {
	return WrapQuery[C, R](h, described(chain, &h, handler.KindResultCommand))
}

// described gives a chain that has none the description of the handler that h points to. The
// types are read from the method of its interface.
func described(chain Chain, h any, kind handler.Kind) Chain {
	if chain.Handler == nil {
		v := reflect.ValueOf(h).Elem()
		message, result := signature.Of(v.Type())
		chain.Handler = handler.Describe(v.Interface(), kind, message, result)
	}
	return chain
}

// plainHandler wraps a handler that returns only an error.
type plainHandler[M any] struct{ pipeline *pipeline }

func (w *plainHandler[M]) Handle(ctx context.Context, message M) error {
	t := &typedCall[M, none]{message: message}
	return w.pipeline.run(ctx, &t.invocation, t)
}

// resultHandler wraps a handler that returns a result.
type resultHandler[M, R any] struct{ pipeline *pipeline }

func (w *resultHandler[M, R]) Handle(ctx context.Context, message M) (R, error) {
	t := &typedCall[M, R]{message: message}
	t.invocation.frame.State = noResult
	err := w.pipeline.run(ctx, &t.invocation, t)
	return t.result, err
}
