package proxy

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// The compiler writes all of this anew for each handler's types, so it is kept to the least.

// typed is a *Plain, a *Result or a *Stream: one for each signature of Handle. Their fields are set by reflection.
type typed interface {
	// wrap puts the chain round Next.
	wrap(interceptor.Chain)
	// untyped returns Next.Handle as a function whose message has the type any.
	untyped() any
}

const nextField, proxyField = 0, 1

// Plain is for commands and events, which return only an error.
type Plain[M any] struct {
	Next  handler.Command[M]
	Proxy *Proxy
}

// Handle implements handler.Command.
func (p *Plain[M]) Handle(ctx context.Context, message M) (err error) {
	if !p.Proxy.ready.Load() {
		if ctx, err = p.Proxy.prepare(ctx); err != nil {
			return err
		}
	}
	return p.Next.Handle(ctx, message)
}

func (p *Plain[M]) wrap(chain interceptor.Chain) { p.Next = interceptor.WrapCommand(p.Next, chain) }

func (p *Plain[M]) untyped() any {
	return func(ctx context.Context, message any) error { return p.Next.Handle(ctx, message.(M)) }
}

// Result is for queries and result commands.
type Result[M, R any] struct {
	Next  handler.Query[M, R]
	Proxy *Proxy
}

// Handle implements handler.Query.
func (p *Result[M, R]) Handle(ctx context.Context, message M) (none R, err error) {
	if !p.Proxy.ready.Load() {
		if ctx, err = p.Proxy.prepare(ctx); err != nil {
			return none, err
		}
	}
	return p.Next.Handle(ctx, message)
}

func (p *Result[M, R]) wrap(chain interceptor.Chain) { p.Next = interceptor.WrapQuery(p.Next, chain) }

func (p *Result[M, R]) untyped() any {
	return func(ctx context.Context, message any) (R, error) { return p.Next.Handle(ctx, message.(M)) }
}

// Stream is for streams.
type Stream[M, T any] struct {
	Next  handler.Stream[M, T]
	Proxy *Proxy
}

// Handle implements handler.Stream.
func (p *Stream[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	if !p.Proxy.ready.Load() {
		var err error
		if ctx, err = p.Proxy.prepare(ctx); err != nil {
			return FailedStream[T](err)
		}
	}
	return p.Next.Handle(ctx, message)
}

func (p *Stream[M, T]) wrap(chain interceptor.Chain) { p.Next = interceptor.WrapStream(p.Next, chain) }

func (p *Stream[M, T]) untyped() any {
	return func(ctx context.Context, message any) iter.Seq2[T, error] { return p.Next.Handle(ctx, message.(M)) }
}

// FailedStream returns a sequence that yields only err.
func FailedStream[T any](err error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var none T
		yield(none, err)
	}
}

// Listeners calls all the listeners of an event, in order.
type Listeners[E any] struct {
	Handlers []handler.Command[E]
	Names    []string
}

// Handle implements handler.Event.
func (all *Listeners[E]) Handle(ctx context.Context, event E) error {
	var errs []error
	for n, h := range all.Handlers {
		if err := h.Handle(ctx, event); err != nil {
			errs = appendNamed(errs, all.Names[n], err)
		}
	}
	return join(errs)
}

//go:noinline
func appendNamed(errs []error, name string, err error) []error {
	return append(errs, fmt.Errorf("%s: %w", name, err))
}

//go:noinline
func join(errs []error) error { return errors.Join(errs...) }
