// Package proxy holds the values that consumers are injected with in place of handlers.
//
// Go cannot instantiate a generic type at run time, so a kind tag does it at compile time: embedding
// tags.Query[Q, R] makes the compiler emit the little that is generic (tag.go), and the container
// reaches that through a [Binding]. A [Proxy] does the rest, without types; see package typed.
// A view is the proxy that one handler gets of another. Its calls are always nested.
//
// To follow a call, read Handle in tag.go and [Proxy.Run]. Then, in package interceptor, read byDepth in
// runner.go, which asks package frame for the depth, and compose.go, which ends in a typed.Target.
package proxy

import (
	"context"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Call is the allocation of one call.
type Call[M, R any] = typed.Call[M, R, interceptor.Invocation]

// runner handles a new *Call. yield is for the items of a stream.
type runner = func(ctx context.Context, invocation *interceptor.Invocation, call any, yield func(call any) bool) error

// opener is the Handle of a stream. It returns an iter.Seq2[T, error].
type opener = func(ctx context.Context, message any) any

// Proxy stands in for one handler. It is handed out before its chain exists, so that a
// contributor can depend on a handler, and it refuses calls until it is sealed.
type Proxy struct {
	run     atomic.Pointer[runner]
	direct  atomic.Pointer[opener] // see Direct
	untyped typed.Handler          // how a chain reaches target
	target  any                    // the user's handler, or the next proxy
	handler any                    // what consumers get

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

// Runner returns what Run would call now.
func (p *Proxy) Runner() runner { return *p.run.Load() }

// Direct returns nil, unless p leads straight to a stream that the user has decorated. Its sequence
// must be passed on as it is, since a decorator need not be lazy, nor stop at an error.
func (p *Proxy) Direct() opener {
	if open := p.direct.Load(); open != nil {
		return *open
	}
	return nil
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
	p.run.Store(new(newRunner(chain, p.untyped)))
}

// Refuse makes calls fail with err, until the proxy is sealed or bound.
func (p *Proxy) Refuse(err error) { p.run.Store(new(refusing("%w", err))) }

// newRunner calls the function of that name in package interceptor, which could not export it without
// adding it to the API. So this wraps no handler in an empty chain, only to call a method of the wrapper.
func newRunner(chain interceptor.Chain, h typed.Handler) runner {
	type composer interface {
		NewRunner(interceptor.Chain, typed.Handler) runner
	}
	return interceptor.WrapCommand[typed.None](nil, interceptor.Chain{Handler: chain.Handler}).(composer).NewRunner(chain, h)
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
