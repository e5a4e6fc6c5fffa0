// Package facade supports the code that "fxweave facade" generates, which puts the methods
// of any interface under the contributors. An application calls none of its functions.
//
// To the contributors a method is a handler. Its message is a struct of its arguments, less
// the context. Its result is its one value, a struct of its values, or a stream's item.
package facade

import (
	"cmp"
	"context"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/proxy"
)

// Weaver collects the methods of one proxy, which embeds it.
type Weaver proxy.Weaver

// Method is what the directives say of a method.
type Method struct {
	Name string
	Kind handler.Kind // handler.KindMethod if none is declared
	Tags []any
}

// add enters m, whose target has the signature s, and returns the H to call in its place.
func add[H any](w *Weaver, m Method, s proxy.Signature, target H) H {
	s.Name, s.Kind, s.Tags = m.Name, cmp.Or(m.Kind, handler.KindMethod), m.Tags
	return proxy.Add((*proxy.Weaver)(w), proxy.Method{Signature: s, Handler: s.New(target)}).(H)
}

type (
	action[A any]      func(context.Context, A) error
	function[A, R any] func(context.Context, A) (R, error)
)

func (f action[A]) Handle(ctx context.Context, args A) error           { return f(ctx, args) }
func (f function[A, R]) Handle(ctx context.Context, args A) (R, error) { return f(ctx, args) }

func (action[A]) FacadeArgs() any      { return *new(A) }
func (function[A, R]) FacadeArgs() any { return *new(A) }

// Action wraps a method that returns only an error.
func Action[A any](w *Weaver, m Method, target func(context.Context, A) error) func(context.Context, A) error {
	return add[handler.Command[A]](w, m, proxy.Signature{Binding: proxy.Command[A]()}, action[A](target)).Handle
}

// Func wraps a method that returns values and an error.
func Func[A, R any](w *Weaver, m Method, target func(context.Context, A) (R, error)) func(context.Context, A) (R, error) {
	return add[handler.Query[A, R]](w, m, proxy.Signature{Binding: proxy.Query[A, R]()}, function[A, R](target)).Handle
}

// MustAction wraps a method that returns nothing. If its chain fails, the call panics with
// an error that wraps the cause.
func MustAction[A any](w *Weaver, m Method, target func(context.Context, A)) func(context.Context, A) {
	h := add[handler.Command[A]](w, m, proxy.Signature{Binding: proxy.Command[A](), NoError: true},
		action[A](func(ctx context.Context, args A) error { target(ctx, args); return nil }))
	return func(ctx context.Context, args A) { must(m, h.Handle(ctx, args)) }
}

// MustFunc is [MustAction] for a method that returns values and no error.
func MustFunc[A, R any](w *Weaver, m Method, target func(context.Context, A) R) func(context.Context, A) R {
	h := add[handler.Query[A, R]](w, m, proxy.Signature{Binding: proxy.Query[A, R](), NoError: true},
		function[A, R](func(ctx context.Context, args A) (R, error) { return target(ctx, args), nil }))
	return func(ctx context.Context, args A) R {
		result, err := h.Handle(ctx, args)
		must(m, err)
		return result
	}
}

func must(m Method, err error) {
	if p, recovered := err.(*interceptor.PanicError); recovered { //nolint:errorlint // anything that wraps it has more to say
		panic(p.Value) // as it would have without the proxy; http.ErrAbortHandler is compared with ==
	} else if err != nil {
		panic(fmt.Errorf("fxweave: the call of %s failed, and the method has no error result to say so: %w", m.Name, err))
	}
}
