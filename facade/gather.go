package facade

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/route"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Gather is for generated code. It returns the I that build makes, whose methods call the handlers of their messages
// as b would. If one has none, Gather fails, or the sealing of the container if that is still to come.
func Gather[I any](b *bus.Bus, build func(w *Weaver) I) (none I, _ error) {
	t := reflect.TypeFor[I]()
	gathered, methods := proxy.Weave(func(w *proxy.Weaver) any { return build((*Weaver)(w)) })
	var errs []error
	for _, m := range methods {
		errs = append(errs, (*route.Table)(b).Require(route.Demand{Facade: t, Message: m.Message, Meet: func(r *route.Route) error {
			switch {
			case r == nil:
				return fmt.Errorf("%v.%s has no handler, since none takes %v: give its constructor to fxweave.Provide, or remove the method", t, m.Name, m.Message)
			case !m.Bind(r.Call):
				return fmt.Errorf("%v.%s does not fit its handler %v (%v): make it return %s", t, m.Name, r.Handler, r.Handler.Source, resultsOf(r.Handler))
			}
			return nil
		}}))
	}
	if err := errors.Join(errs...); err != nil {
		return none, err
	}
	return gathered.(I), nil
}

func resultsOf(h *handler.Description) string {
	switch h.Returns {
	case handler.ReturnsValues:
		return fmt.Sprintf("(%v, error)", h.Result)
	case handler.ReturnsStream:
		return fmt.Sprintf("iter.Seq2[%v, error]", h.Result)
	default:
		return "error"
	}
}

// BindAction is for generated code. It binds a gathered method to the handler of a command, or to the listeners of an
// event.
//
//go:noinline
func BindAction[M any](w *Weaver, method string) func(context.Context, M) error {
	p := proxy.AddGathered((*proxy.Weaver)(w), method, (*proxy.Call[M, typed.None])(nil), false)
	return func(ctx context.Context, message M) error {
		c := &proxy.Call[M, typed.None]{Message: message}
		return p.Run(ctx, &c.Invocation, c, nil)
	}
}

// BindFunc is for generated code. It binds a gathered method to the handler of a query or a result command.
//
//go:noinline
func BindFunc[M, R any](w *Weaver, method string) func(context.Context, M) (R, error) {
	p := proxy.AddGathered((*proxy.Weaver)(w), method, (*proxy.Call[M, R])(nil), false)
	return func(ctx context.Context, message M) (R, error) {
		c := &proxy.Call[M, R]{Message: message}
		err := p.Run(ctx, &c.Invocation, c, nil)
		return c.Result, err
	}
}

// BindStream is for generated code. It binds a gathered method to the handler of a stream.
//
//go:noinline
func BindStream[M, T any](w *Weaver, method string) func(context.Context, M) iter.Seq2[T, error] {
	p := proxy.AddGathered((*proxy.Weaver)(w), method, (*proxy.Call[M, T])(nil), true)
	return func(ctx context.Context, message M) iter.Seq2[T, error] {
		run := p.Runner() // taken now, so that a call which is too early fails even if its range is not
		if open := p.Direct(); open != nil {
			return open(ctx, message).(iter.Seq2[T, error])
		}
		return typed.Sequence[M, T](ctx, message, run)
	}
}
