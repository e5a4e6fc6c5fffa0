package proxy

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/frame"
)

// plainShape is that of commands and events, which return only an error.
type plainShape[M any] struct{}

func (plainShape[M]) Fits(h any) bool {
	_, ok := h.(handler.Command[M])
	return ok
}

func (plainShape[M]) New(h any) Proxy    { return &plainProxy[M]{target: h} }
func (plainShape[M]) Injected(h any) any { return &plainView[M]{h.(handler.Command[M])} }

func (plainShape[M]) Untyped(h any) any {
	typed := h.(handler.Command[M])
	return func(ctx context.Context, message any) error { return typed.Handle(ctx, message.(M)) }
}

type plainProxy[M any] struct {
	target  any
	wrapped handler.Command[M]
	sealed  atomic.Bool
}

func (p *plainProxy[M]) Target() any { return p.target }

func (p *plainProxy[M]) Seal(chain interceptor.Chain) {
	p.wrapped = interceptor.WrapCommand(p.target.(handler.Command[M]), chain)
	p.sealed.Store(true)
}

func (p *plainProxy[M]) Handle(ctx context.Context, message M) error {
	if !p.sealed.Load() {
		return unsealed(p.target)
	}
	return p.wrapped.Handle(ctx, message)
}

// plainView is what one handler receives of another. It marks the context rather
// than pick a chain, so that it also works through the user's own decorators.
type plainView[M any] struct{ inner handler.Command[M] }

func (v *plainView[M]) Handle(ctx context.Context, message M) error {
	return v.inner.Handle(frame.Injected(ctx), message)
}
