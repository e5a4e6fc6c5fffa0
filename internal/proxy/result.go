package proxy

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/frame"
)

// resultShape is that of queries and result commands.
type resultShape[M, R any] struct{}

func (resultShape[M, R]) Fits(h any) bool {
	_, ok := h.(handler.Query[M, R])
	return ok
}

func (resultShape[M, R]) New(h any) Proxy    { return &resultProxy[M, R]{target: h} }
func (resultShape[M, R]) Injected(h any) any { return &resultView[M, R]{h.(handler.Query[M, R])} }

func (resultShape[M, R]) Untyped(h any) any {
	typed := h.(handler.Query[M, R])
	return func(ctx context.Context, message any) (R, error) { return typed.Handle(ctx, message.(M)) }
}

type resultProxy[M, R any] struct {
	target  any
	wrapped handler.Query[M, R]
	sealed  atomic.Bool
}

func (p *resultProxy[M, R]) Target() any { return p.target }

func (p *resultProxy[M, R]) Seal(chain interceptor.Chain) {
	p.wrapped = interceptor.WrapQuery(p.target.(handler.Query[M, R]), chain)
	p.sealed.Store(true)
}

func (p *resultProxy[M, R]) Handle(ctx context.Context, message M) (R, error) {
	if !p.sealed.Load() {
		var none R
		return none, unsealed(p.target)
	}
	return p.wrapped.Handle(ctx, message)
}

type resultView[M, R any] struct{ inner handler.Query[M, R] }

func (v *resultView[M, R]) Handle(ctx context.Context, message M) (R, error) {
	return v.inner.Handle(frame.Injected(ctx), message)
}
