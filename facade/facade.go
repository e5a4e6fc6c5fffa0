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

// add enters m, and returns the handler to call in place of target. tag is for [proxy.BindingOf].
func add(w *Weaver, m Method, tag any, noError bool, target any) any {
	b := proxy.BindingOf(tag)
	s := proxy.Signature{Binding: b, Name: m.Name, Tags: m.Tags, NoError: noError, Stream: b.Kind == handler.KindStream}
	s.Kind = cmp.Or(m.Kind, handler.KindMethod)
	return proxy.Add((*proxy.Weaver)(w), s, b.NewMethod(target))
}

// These make a handler of a function.
type (
	action[A any] struct {
		call func(context.Context, A) error
	}
	function[A, R any] struct {
		call func(context.Context, A) (R, error)
	}
)

func (f *action[A]) Handle(ctx context.Context, args A) error           { return f.call(ctx, args) }
func (f *function[A, R]) Handle(ctx context.Context, args A) (R, error) { return f.call(ctx, args) }

// Action wraps a method that returns only an error.
func Action[A any](w *Weaver, m Method, target func(context.Context, A) error) func(context.Context, A) error {
	return add(w, m, (*proxy.CommandTag[A])(nil), false, &action[A]{target}).(*proxy.Plain[A]).Handle
}

// Func wraps a method that returns values and an error.
func Func[A, R any](w *Weaver, m Method, target func(context.Context, A) (R, error)) func(context.Context, A) (R, error) {
	return add(w, m, (*proxy.QueryTag[A, R])(nil), false, &function[A, R]{target}).(*proxy.Result[A, R]).Handle
}

// MustAction wraps a method that returns nothing. If its chain fails, the call panics with
// an error that wraps the cause.
func MustAction[A any](w *Weaver, m Method, target func(context.Context, A)) func(context.Context, A) {
	succeeding := &action[A]{func(ctx context.Context, args A) error { target(ctx, args); return nil }}
	h := add(w, m, (*proxy.CommandTag[A])(nil), true, succeeding).(*proxy.Plain[A])
	return func(ctx context.Context, args A) { must(m.Name, h.Handle(ctx, args)) }
}

// MustFunc is [MustAction] for a method that returns values and no error.
func MustFunc[A, R any](w *Weaver, m Method, target func(context.Context, A) R) func(context.Context, A) R {
	succeeding := &function[A, R]{func(ctx context.Context, args A) (R, error) { return target(ctx, args), nil }}
	h := add(w, m, (*proxy.QueryTag[A, R])(nil), true, succeeding).(*proxy.Result[A, R])
	return func(ctx context.Context, args A) R {
		result, err := h.Handle(ctx, args)
		must(m.Name, err)
		return result
	}
}

func must(method string, err error) {
	if p, recovered := err.(*interceptor.PanicError); recovered { //nolint:errorlint // anything that wraps it has more to say
		panic(p.Value) // as it would have without the proxy; http.ErrAbortHandler is compared with ==
	} else if err != nil {
		panic(fmt.Errorf("fxweave: the call of %s failed, and the method has no error result to say so: %w", method, err))
	}
}
