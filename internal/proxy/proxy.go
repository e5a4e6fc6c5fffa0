// Package proxy holds the values that consumers are injected with in place of handlers.
//
// Go cannot instantiate a generic type at run time, so a kind tag does it at compile time: embedding
// tags.Query[Q, R] makes the compiler emit the little that is generic (tag.go), and the container
// reaches that through a [Binding]. A [Proxy] does the rest, without types; see package typed.
package proxy

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/frame"
	"github.com/fxweave/fxweave/internal/typed"
)

// Call is the allocation of one call.
type Call[M, R any] = typed.Call[M, R, interceptor.Invocation]

// runner handles a new *Call. yield is for the items of a stream.
type runner = func(ctx context.Context, invocation *interceptor.Invocation, call any, yield func(call any) bool) error

// Proxy stands in for one handler. It is handed out before its chain exists, so that a
// contributor can depend on a handler, and it refuses calls until it is sealed.
type Proxy struct {
	run     atomic.Pointer[runner]
	untyped typed.Handler
	target  any
	handler any

	returns       handler.Returns
	resultPointer reflect.Type
}

func newProxy(h typed.Handler, run runner) *Proxy {
	p := &Proxy{untyped: h}
	p.handler = p
	if h.New != nil { // a gathered method has none
		if _, result := h.Types(); h.Stream {
			p.returns, p.resultPointer = handler.ReturnsStream, reflect.PointerTo(result)
		} else if result != nil {
			p.returns, p.resultPointer = handler.ReturnsValues, reflect.PointerTo(result)
		}
	}
	p.run.Store(&run)
	return p
}

// Run handles call, a new *Call that has invocation in it.
func (p *Proxy) Run(ctx context.Context, invocation *interceptor.Invocation, call any, yield func(call any) bool) error {
	return (*p.run.Load())(ctx, invocation, call, yield)
}

// Send is Run for a caller that has the message as an any. It returns a pointer to the result.
// For a stream, it gives yield a pointer to each item.
func (p *Proxy) Send(ctx context.Context, message any, yield func(item any) bool) (result any, _ error) {
	call, invocation := p.untyped.New(message)
	var each func(any) bool
	if yield != nil {
		each = func(from any) bool { return yield(p.untyped.Get(from, typed.ResultPointer)) }
	}
	err := p.Run(ctx, invocation.(*interceptor.Invocation), call, each)
	return p.untyped.Get(call, typed.ResultPointer), err
}

// Returns reports whether the handler has that signature, where result is a nil pointer to the type of its result or item.
func (p *Proxy) Returns(returns handler.Returns, result any) bool {
	return returns == p.returns && (returns == handler.ReturnsNothing || reflect.TypeOf(result) == p.resultPointer)
}

// Handler returns what consumers get, which has the handler's Handle method. Where only this
// package's callers need one, as for the method of a facade, it is p itself.
func (p *Proxy) Handler() any { return p.handler }

// Target returns the handler behind the proxy.
func (p *Proxy) Target() any { return p.target }

// Seal puts the chain in place.
func (p *Proxy) Seal(chain interceptor.Chain) {
	run := interceptor.WrapCommand[typed.None](nil, interceptor.Chain{Handler: chain.Handler}).(interface {
		NewRunner(interceptor.Chain, typed.Handler) runner
	}).NewRunner(chain, p.untyped)
	p.run.Store(&run)
}

// Of returns the proxy whose Handler h is, or nil.
func Of(h any) *Proxy {
	if p, ok := h.(*Proxy); ok {
		return p
	}
	if t := reflect.TypeOf(h); t != nil && t.Kind() == reflect.Pointer && t.Elem().PkgPath() == reflect.TypeFor[Proxy]().PkgPath() {
		p, _ := reflect.ValueOf(h).Elem().Field(0).Interface().(*Proxy)
		return p
	}
	return nil
}

// TooEarly tells the user what to do about a call that came before sealing.
const TooEarly = "do not call handlers from constructors; " +
	"with Fx, list fxweave.Module before the modules that call handlers from fx.Invoke; " +
	"with dig, call container.Seal first"

func refusing(format string, args ...any) runner {
	return func(context.Context, *interceptor.Invocation, any, func(any) bool) error {
		return fmt.Errorf(format, args...)
	}
}

// injected marks the context, and leaves it to the proxy to pick the chain. So it also works
// through the user's own decorators.
func injected(run runner) runner {
	return func(ctx context.Context, invocation *interceptor.Invocation, call any, yield func(any) bool) error {
		return run(frame.Injected(ctx), invocation, call, yield)
	}
}

// unwrapped calls h with no chain.
func unwrapped(h typed.Handler) runner {
	return func(ctx context.Context, _ *interceptor.Invocation, call any, yield func(any) bool) error {
		if !h.Stream {
			return h.Target(ctx, call, nil)
		}
		var failure error
		err := h.Target(ctx, call, func(err error) bool {
			failure = err
			return err == nil && yield(call)
		})
		if failure != nil {
			return failure
		}
		return err
	}
}

// forward is a typed.Target that passes a copy of the call to p, which needs an invocation of its own.
func (p *Proxy) forward(ctx context.Context, call any, emit func(error) bool) error {
	inner, invocation := p.untyped.New(call)
	var each func(any) bool
	if emit != nil {
		each = func(from any) bool { return p.untyped.SetResult(call, from) && emit(nil) }
	}
	err := p.Run(ctx, invocation.(*interceptor.Invocation), inner, each)
	p.untyped.SetResult(call, inner)
	return err
}

// Listener is one handler of an event.
type Listener struct {
	Name    string
	Handler any // of a Proxy
}

// Gather returns one handler that calls all the listeners of an event, in order. There is at least one.
func (Binding) Gather(listeners []Listener) any {
	proxies := make([]*Proxy, len(listeners))
	for n, l := range listeners {
		proxies[n] = Of(l.Handler)
	}
	return newProxy(proxies[0].untyped, func(ctx context.Context, _ *interceptor.Invocation, call any, _ func(any) bool) error {
		var errs []error
		for n, p := range proxies {
			if err := p.forward(ctx, call, nil); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", listeners[n].Name, err))
			}
		}
		return errors.Join(errs...)
	})
}
