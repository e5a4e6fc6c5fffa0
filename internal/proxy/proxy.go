// Package proxy holds the values that consumers are injected with in place of handlers.
//
// Go cannot instantiate a generic type at run time, so a kind tag does it at compile time: embedding
// tags.Query[Q, R] makes the compiler emit Result[Q, R]. The container finds that type in the tag,
// and makes values of it by reflection.
package proxy

import (
	"context"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/frame"
)

// Proxy stands in for one handler. It is handed out before its chain exists, so that a
// contributor can depend on a handler, and it refuses calls until it is sealed.
type Proxy struct {
	typed  typed
	target any

	ready    atomic.Bool  // calls go straight on
	injected bool         // see Binding.Injected
	tooEarly func() error // the error of a call before sealing
}

// Handler returns what consumers get, which has the handler's Handle method.
func (p *Proxy) Handler() any { return p.typed }

// Target returns the handler behind the proxy.
func (p *Proxy) Target() any { return p.target }

// Seal puts the chain in place.
func (p *Proxy) Seal(chain interceptor.Chain) {
	p.typed.wrap(chain)
	p.ready.Store(true)
}

// Bind completes a proxy from [Binding.Late]. It reports false if h has another signature.
func (p *Proxy) Bind(h any) bool {
	next := reflect.ValueOf(p.typed).Elem().Field(nextField)
	if !reflect.TypeOf(h).Implements(next.Type()) {
		return false
	}
	next.Set(reflect.ValueOf(h))
	p.ready.Store(true)
	return true
}

// Of returns the proxy whose Handler h is, or nil.
func Of(h any) *Proxy {
	if _, ok := h.(typed); !ok {
		return nil
	}
	return reflect.ValueOf(h).Elem().Field(proxyField).Interface().(*Proxy)
}

// prepare is for a call that cannot go straight on.
func (p *Proxy) prepare(ctx context.Context) (context.Context, error) {
	if p.injected {
		return frame.Injected(ctx), nil
	}
	if p.tooEarly != nil {
		return nil, p.tooEarly()
	}
	return nil, fmt.Errorf("fxweave: %T was called before its interceptors were in place: %s", p.target, TooEarly)
}

// TooEarly tells the user what to do about a call that came before sealing.
const TooEarly = "do not call handlers from constructors; " +
	"with Fx, list fxweave.Module before the modules that call handlers from fx.Invoke; " +
	"with dig, call container.Seal first"
