package proxy

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// Proxy stands in for one handler. It is handed out before its chain exists,
// so that a contributor can depend on a handler, and it refuses calls until
// it is sealed.
type Proxy interface {
	Target() any
	Seal(interceptor.Chain)
}

type sealable[H any] struct {
	target  any
	wrap    func(interceptor.Chain) H
	wrapped atomic.Pointer[H]
}

func (s *sealable[H]) Target() any { return s.target }

func (s *sealable[H]) Seal(chain interceptor.Chain) {
	wrapped := s.wrap(chain)
	s.wrapped.Store(&wrapped)
}

func (s *sealable[H]) unsealed() error {
	return fmt.Errorf("fxweave: %T was called before its interceptors were in place: %s", s.target, TooEarly)
}

// TooEarly tells the user what to do about a call that came before sealing.
const TooEarly = "do not call handlers from constructors; " +
	"with Fx, list fxweave.Module before the modules that call handlers from fx.Invoke; " +
	"with dig, call container.Seal first"

type plainProxy[M any] struct{ sealable[handler.Command[M]] }

func (p *plainProxy[M]) Handle(ctx context.Context, message M) error {
	h := p.wrapped.Load()
	if h == nil {
		return p.unsealed()
	}
	return (*h).Handle(ctx, message)
}

type resultProxy[M, R any] struct{ sealable[handler.Query[M, R]] }

func (p *resultProxy[M, R]) Handle(ctx context.Context, message M) (R, error) {
	h := p.wrapped.Load()
	if h == nil {
		var none R
		return none, p.unsealed()
	}
	return (*h).Handle(ctx, message)
}
