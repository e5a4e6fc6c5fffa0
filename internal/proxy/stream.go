package proxy

import (
	"context"
	"iter"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/frame"
)

type streamShape[M, T any] struct{}

func (streamShape[M, T]) Fits(h any) bool {
	_, ok := h.(handler.Stream[M, T])
	return ok
}

func (streamShape[M, T]) New(h any) Proxy    { return &streamProxy[M, T]{target: h} }
func (streamShape[M, T]) Injected(h any) any { return &streamView[M, T]{h.(handler.Stream[M, T])} }

func (streamShape[M, T]) Untyped(h any) any {
	typed := h.(handler.Stream[M, T])
	return func(ctx context.Context, message any) iter.Seq2[T, error] { return typed.Handle(ctx, message.(M)) }
}

type streamProxy[M, T any] struct {
	target  any
	wrapped handler.Stream[M, T]
	sealed  atomic.Bool
}

func (p *streamProxy[M, T]) Target() any { return p.target }

func (p *streamProxy[M, T]) Seal(chain interceptor.Chain) {
	p.wrapped = interceptor.WrapStream(p.target.(handler.Stream[M, T]), chain)
	p.sealed.Store(true)
}

func (p *streamProxy[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	if !p.sealed.Load() {
		return FailedStream[T](unsealed(p.target))
	}
	return p.wrapped.Handle(ctx, message)
}

// FailedStream returns a sequence that yields only err.
func FailedStream[T any](err error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var none T
		yield(none, err)
	}
}

type streamView[M, T any] struct{ inner handler.Stream[M, T] }

func (v *streamView[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	return v.inner.Handle(frame.Injected(ctx), message)
}
