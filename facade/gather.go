package facade

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"sync/atomic"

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
			case !m.Handler.(proxy.Late).Bind(r.Typed):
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

// late holds the handler of a gathered method, once there is one.
type late[H any] struct {
	method  string
	handler atomic.Pointer[H]
}

func (l *late[H]) Bind(h any) bool {
	typed, ok := h.(H)
	if ok {
		l.handler.Store(&typed)
	}
	return ok
}

func (l *late[H]) tooEarly() error {
	return fmt.Errorf("fxweave: %s was called before its handler was in place: %s", l.method, proxy.TooEarly)
}

type (
	lateAction[M any]    struct{ late[handler.Command[M]] }
	lateFunc[M, R any]   struct{ late[handler.Query[M, R]] }
	lateStream[M, T any] struct{ late[handler.Stream[M, T]] }
)

func (l *lateAction[M]) Handle(ctx context.Context, message M) error {
	if h := l.handler.Load(); h != nil {
		return (*h).Handle(ctx, message)
	}
	return l.tooEarly()
}

func (l *lateFunc[M, R]) Handle(ctx context.Context, message M) (none R, _ error) {
	if h := l.handler.Load(); h != nil {
		return (*h).Handle(ctx, message)
	}
	return none, l.tooEarly()
}

func (l *lateStream[M, T]) Handle(ctx context.Context, message M) iter.Seq2[T, error] {
	if h := l.handler.Load(); h != nil {
		return (*h).Handle(ctx, message)
	}
	return proxy.FailedStream[T](l.tooEarly())
}

func bind[H any](w *Weaver, method string, b proxy.Binding, h H) H {
	return proxy.Add((*proxy.Weaver)(w), proxy.Method{Signature: proxy.Signature{Binding: b, Name: method}, Handler: h}).(H)
}

// BindAction binds a gathered method to the handler of a command, or to the listeners of
// an event.
func BindAction[M any](w *Weaver, method string) func(context.Context, M) error {
	return bind[handler.Command[M]](w, method, proxy.Command[M](), &lateAction[M]{late[handler.Command[M]]{method: method}}).Handle
}

// BindFunc binds a gathered method to the handler of a query or a result command.
func BindFunc[M, R any](w *Weaver, method string) func(context.Context, M) (R, error) {
	return bind[handler.Query[M, R]](w, method, proxy.Query[M, R](), &lateFunc[M, R]{late[handler.Query[M, R]]{method: method}}).Handle
}

// BindStream binds a gathered method to the handler of a stream.
func BindStream[M, T any](w *Weaver, method string) func(context.Context, M) iter.Seq2[T, error] {
	return bind[handler.Stream[M, T]](w, method, proxy.Stream[M, T](), &lateStream[M, T]{late[handler.Stream[M, T]]{method: method}}).Handle
}
