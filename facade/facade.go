package facade

import (
	"cmp"
	"context"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Weaver is for generated code. It collects the methods of one proxy, which embeds it.
type Weaver proxy.Weaver

// Method is for generated code. It is what the directives say of a method.
type Method struct {
	Name string
	Kind handler.Kind // handler.KindMethod if none is declared
	Tags []any
}

// Each function of this package is compiled anew for each method; see package typed. They are not
// inlined, since that would copy their closures.

// add enters m, and returns the proxy to call in place of its target.
func add(w *Weaver, m Method, noError bool, h typed.Handler) *proxy.Proxy {
	s := proxy.Signature{Name: m.Name, Tags: m.Tags, NoError: noError}
	s.Kind = cmp.Or(m.Kind, handler.KindMethod)
	return proxy.Add((*proxy.Weaver)(w), s, h)
}

// Action is for generated code. It wraps a method that returns only an error.
//
//go:noinline
func Action[A any](w *Weaver, m Method, target func(context.Context, A) error) func(context.Context, A) error {
	p := add(w, m, false, typed.Handler{
		Access: typed.AccessTo[A, typed.None, interceptor.Invocation](),
		Target: func(ctx context.Context, call any, _ func(error) bool) error {
			return target(ctx, call.(*proxy.Call[A, typed.None]).Message)
		},
	})
	return func(ctx context.Context, args A) error {
		c := &proxy.Call[A, typed.None]{Message: args}
		return p.Run(orBackground(ctx), &c.Invocation, c, nil)
	}
}

// Func is for generated code. It wraps a method that returns values and an error.
//
//go:noinline
func Func[A, R any](w *Weaver, m Method, target func(context.Context, A) (R, error)) func(context.Context, A) (R, error) {
	p := add(w, m, false, typed.Handler{
		Access: typed.AccessTo[A, R, interceptor.Invocation](),
		Target: func(ctx context.Context, call any, _ func(error) bool) (err error) {
			c := call.(*proxy.Call[A, R])
			c.Result, err = target(ctx, c.Message)
			return err
		},
	})
	return func(ctx context.Context, args A) (R, error) {
		c := &proxy.Call[A, R]{Message: args}
		err := p.Run(orBackground(ctx), &c.Invocation, c, nil)
		return c.Result, err
	}
}

// MustAction is for generated code. It wraps a method that returns nothing. If its chain fails, the call panics with
// an error that wraps the cause.
//
//go:noinline
func MustAction[A any](w *Weaver, m Method, target func(context.Context, A)) func(context.Context, A) {
	name, p := m.Name, add(w, m, true, typed.Handler{
		Access: typed.AccessTo[A, typed.None, interceptor.Invocation](),
		Target: func(ctx context.Context, call any, _ func(error) bool) error {
			target(ctx, call.(*proxy.Call[A, typed.None]).Message)
			return nil
		},
	})
	return func(ctx context.Context, args A) {
		c := &proxy.Call[A, typed.None]{Message: args}
		must(name, p.Run(orBackground(ctx), &c.Invocation, c, nil))
	}
}

// MustFunc is for generated code. It is [MustAction] for a method that returns values and no error.
//
//go:noinline
func MustFunc[A, R any](w *Weaver, m Method, target func(context.Context, A) R) func(context.Context, A) R {
	name, p := m.Name, add(w, m, true, typed.Handler{
		Access: typed.AccessTo[A, R, interceptor.Invocation](),
		Target: func(ctx context.Context, call any, _ func(error) bool) error {
			c := call.(*proxy.Call[A, R])
			c.Result = target(ctx, c.Message)
			return nil
		},
	})
	return func(ctx context.Context, args A) R {
		c := &proxy.Call[A, R]{Message: args}
		must(name, p.Run(orBackground(ctx), &c.Invocation, c, nil))
		return c.Result
	}
}

// orBackground lets through a caller that passes nil, as it could before the method was woven.
func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}

func must(method string, err error) {
	if p, recovered := err.(*interceptor.PanicError); recovered { //nolint:errorlint // anything that wraps it has more to say
		panic(p.Value) // as it would have without the proxy; http.ErrAbortHandler is compared with ==
	} else if err != nil {
		panic(fmt.Errorf("fxweave: the call of %s failed, and the method has no error result to say so: %w", method, err))
	}
}
