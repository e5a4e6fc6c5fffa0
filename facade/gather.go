package facade

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/route"
)

// Gather returns the I that build makes, whose methods call the handlers of their messages
// as b would. If one has none, Gather fails, or the sealing of the container if that is
// still to come.
func Gather[I any](b *bus.Bus, build func(w *Weaver) I) (none I, _ error) {
	t := reflect.TypeFor[I]()
	gathered, methods := proxy.Weave(func(w *proxy.Weaver) any { return build((*Weaver)(w)) })
	var errs []error
	for _, m := range methods {
		errs = append(errs, (*route.Table)(b).Require(route.Demand{Facade: t, Message: m.Message, Meet: func(r *route.Route) error {
			switch {
			case r == nil:
				return fmt.Errorf("%v.%s has no handler, since none takes %v: give its constructor to fxweave.Provide, or remove the method", t, m.Name, m.Message)
			case !m.Proxy.Bind(r.Typed):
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

// late enters a gathered method, and returns the handler to call, which [Gather] completes.
func late(w *Weaver, method string, tag any) any {
	b := proxy.BindingOf(tag)
	return proxy.Add((*proxy.Weaver)(w), proxy.Signature{Binding: b, Name: method}, b.Late(func() error {
		return fmt.Errorf("fxweave: %s was called before its handler was in place: %s", method, proxy.TooEarly)
	}))
}

// BindAction binds a gathered method to the handler of a command, or to the listeners of
// an event.
func BindAction[M any](w *Weaver, method string) func(context.Context, M) error {
	return late(w, method, (*proxy.CommandTag[M])(nil)).(*proxy.Plain[M]).Handle
}

// BindFunc binds a gathered method to the handler of a query or a result command.
func BindFunc[M, R any](w *Weaver, method string) func(context.Context, M) (R, error) {
	return late(w, method, (*proxy.QueryTag[M, R])(nil)).(*proxy.Result[M, R]).Handle
}

// BindStream binds a gathered method to the handler of a stream.
func BindStream[M, T any](w *Weaver, method string) func(context.Context, M) iter.Seq2[T, error] {
	return late(w, method, (*proxy.StreamTag[M, T])(nil)).(*proxy.Stream[M, T]).Handle
}
