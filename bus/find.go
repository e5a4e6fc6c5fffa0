package bus

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/route"
	"github.com/fxweave/fxweave/nested"
)

func (b *Bus) routes() route.Routes { return (*route.Table)(b).Routes() }

// find returns the way to message's handler. returns says what the caller expects of it, and result
// is a nil pointer to the type that it expects, if any.
func (b *Bus) find(ctx context.Context, message any, kinds handler.Kind, returns handler.Returns, result any) (*proxy.Proxy, error) {
	r, err := b.route(message, kinds)
	if err != nil {
		return nil, err
	}
	if !r.Call.Returns(returns, result) {
		return nil, fmt.Errorf("%w: %T has the result type %v, not %v: call %s",
			ErrNoHandler, message, r.Handler.Result, reflect.TypeOf(result).Elem(), usage(r.Handler))
	}
	if depth, _ := nested.Depth(ctx); depth >= MaxDepth {
		return nil, fmt.Errorf("%w: %T would be at depth %d, and the limit is %d: look for a handler that sends its own message",
			ErrTooDeep, message, depth+1, MaxDepth)
	}
	return r.Call, nil
}

// send calls a handler that returns only an error.
func (b *Bus) send(ctx context.Context, message any, kinds handler.Kind) error {
	to, err := b.find(ctx, message, kinds, handler.ReturnsNothing, (*error)(nil))
	if err == nil {
		_, err = to.Send(ctx, message, nil)
	}
	return err
}

func (b *Bus) route(message any, kinds handler.Kind) (*route.Route, error) {
	routes := b.routes()
	r := routes[reflect.TypeOf(message)]
	switch {
	case r != nil && r.Handler.Kind.In(kinds):
		return r, nil
	case r != nil:
		return nil, fmt.Errorf("%w: %T has a handler of the kind %v: call %s", ErrNoHandler, message, r.Handler.Kind, usage(r.Handler))
	case routes == nil:
		return nil, errors.New("bus: used before the handlers were in place: " + proxy.TooEarly)
	}
	if twin := routes[pointerTwin(message)]; twin != nil {
		return nil, fmt.Errorf("%w: got %T, but the handler takes %v: pass that", ErrNoHandler, message, twin.Handler.Message)
	}
	return nil, fmt.Errorf("%w for %T: give its constructor to fxweave.Provide; registered (%v): %s", ErrNoHandler, message, kinds, registered(routes, kinds))
}

// unheard reports whether message is an event that has no listeners, as opposed to
// a mistake.
func (b *Bus) unheard(message any) bool {
	routes := b.routes()
	return routes != nil && message != nil && routes[reflect.TypeOf(message)] == nil && routes[pointerTwin(message)] == nil
}

// pointerTwin returns T for a *T, and *T for a T.
func pointerTwin(message any) reflect.Type {
	switch t := reflect.TypeOf(message); {
	case t == nil:
		return nil
	case t.Kind() == reflect.Pointer:
		return t.Elem()
	default:
		return reflect.PointerTo(t)
	}
}

func usage(h *handler.Description) string {
	switch h.Kind {
	case handler.KindResultCommand:
		return fmt.Sprintf("bus.Execute[%v]", h.Result)
	case handler.KindQuery:
		return fmt.Sprintf("bus.Ask[%v]", h.Result)
	case handler.KindStream:
		return fmt.Sprintf("bus.Stream[%v]", h.Result)
	case handler.KindEvent:
		return "bus.Publish"
	default:
		return "bus.Send"
	}
}

func registered(routes route.Routes, kinds handler.Kind) string {
	const most = 20
	var names []string
	for t, r := range routes {
		if r.Handler.Kind.In(kinds) {
			names = append(names, t.String())
		}
	}
	slices.Sort(names)
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
