package interceptor

import (
	"context"
	"iter"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/typed"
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

// WrapStream returns h wrapped in chain. The chain spans the iteration: it starts
// at the first pull, and next returns after the last item, a break, an error or a
// panic. Each range over the sequence is a call of its own.
func WrapStream[Q, T any](h handler.Stream[Q, T], chain Chain) handler.Stream[Q, T] {
	return &streamHandler[Q, T]{wrap(h, handler.KindStream, chain, typed.OfStream[Q, T, Invocation](h))}
}

func wrapPlain[M any](h handler.Command[M], kind handler.Kind, chain Chain) *plainHandler[M] {
	return &plainHandler[M]{wrap(h, kind, chain, typed.OfPlain[M, Invocation](h))}
}

func wrapResult[M, R any](h handler.Query[M, R], kind handler.Kind, chain Chain) *resultHandler[M, R] {
	return &resultHandler[M, R]{wrap(h, kind, chain, typed.OfResult[M, R, Invocation](h))}
}

func wrap(instance any, kind handler.Kind, chain Chain, h typed.Handler) runner {
	if chain.Handler == nil {
		message, result := h.Types()
		chain.Handler = handler.Describe(instance, kind, message, result)
	}
	return newRunner(chain, h)
}

type (
	plainHandler[M any]     struct{ run runner }
	resultHandler[M, R any] struct{ run runner }
	streamHandler[M, T any] struct{ run runner }
)

func (w *plainHandler[M]) Handle(ctx context.Context, message M) error {
	c := &typed.Call[M, typed.None, Invocation]{Message: message}
	return w.run(ctx, &c.Invocation, c, nil)
}

func (w *resultHandler[M, R]) Handle(ctx context.Context, message M) (R, error) {
	c := &typed.Call[M, R, Invocation]{Message: message}
	err := w.run(ctx, &c.Invocation, c, nil)
	return c.Result, err
}

func (w *streamHandler[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	return typed.Sequence[M, T](ctx, message, w.run)
}

// NewRunner is for package proxy, which has generic code of its own and must not pay for a second set.
// It is a method of a private type because users have no need of it.
func (*plainHandler[M]) NewRunner(chain Chain, h typed.Handler) runner { return newRunner(chain, h) }
