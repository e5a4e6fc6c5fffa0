package wshub

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/adapter/jsonbody"
	"github.com/fxweave/fxweave/internal/call/route"
)

// Route lets clients call one handler by a name. The client's JSON can set every
// exported field of the message, so a handler takes who is calling from
// message.Principal and never from a field.
type Route struct {
	name            string
	kind            handler.Kind
	message, result reflect.Type // for the check at start-up
	call            func(ctx context.Context, b *bus.Bus, data []byte) (outcome.Result, error)
}

// Command is a route to the handler of the command C.
func Command[C any](name string) Route {
	send := func(ctx context.Context, b *bus.Bus, command any) (outcome.Result, error) {
		return outcome.Result{}, bus.Send(ctx, b, command)
	}
	return newRoute[C](name, handler.KindCommand, nil, send)
}

// ResultCommand is a route to the handler of the command C, whose result is the reply.
// A result that reports failure (see transaction.FailureReporter) comes with a problem of 422.
func ResultCommand[C, R any](name string) Route {
	return newRoute[C](name, handler.KindResultCommand, reflect.TypeFor[R](), replying(bus.Execute[R]))
}

// Query is a route to the handler of the query Q. It replies as that of [ResultCommand] does.
func Query[Q, R any](name string) Route {
	return newRoute[Q](name, handler.KindQuery, reflect.TypeFor[R](), replying(bus.Ask[R]))
}

type dispatch func(ctx context.Context, b *bus.Bus, message any) (outcome.Result, error)

func replying[R any](request func(context.Context, *bus.Bus, any) (R, error)) dispatch {
	resultOf := outcome.ResultOf[R]()
	return func(ctx context.Context, b *bus.Bus, message any) (outcome.Result, error) {
		return resultOf(request(ctx, b, message))
	}
}

func newRoute[M any](name string, kind handler.Kind, result reflect.Type, send dispatch) Route {
	call := func(ctx context.Context, b *bus.Bus, data []byte) (outcome.Result, error) {
		var message M
		if err := jsonbody.Decode(data, &message); err != nil {
			return outcome.Result{}, badData(err)
		}
		return send(ctx, b, message)
	}
	return Route{name, kind, reflect.TypeFor[M](), result, call}
}

func badData(err error) error {
	detail := fmt.Sprintf(`in "data": %v`, err)
	if cause := errors.Unwrap(err); cause != nil { // the error of an UnmarshalJSON, for instance
		return &outcome.BadInput{Detail: detail, Cause: cause}
	}
	return refuse(http.StatusBadRequest, "%s", detail)
}

func routesByName(routes []Route) (map[string]Route, error) {
	byName := make(map[string]Route, len(routes))
	var errs []error
	for n, r := range routes {
		if r.name == "" {
			errs = append(errs, fmt.Errorf("wshub: Config.Routes[%d] has no name: pass one to wshub.Command, ResultCommand or Query", n))
		} else if first, taken := byName[r.name]; taken {
			errs = append(errs, fmt.Errorf("wshub: the routes to %v and %v are both named %q: rename or remove one", first.message, r.message, r.name))
		}
		byName[r.name] = r
	}
	return byName, errors.Join(errs...)
}

// checkRoutes reads the bus's own table, so it finds what a call would.
func checkRoutes(routes map[string]Route, b *bus.Bus) error {
	handlers := (*route.Table)(b).Routes()
	if handlers == nil {
		return errors.New("wshub: started before the handlers were in place: call Start after container.Seal, or from an Fx start hook")
	}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(routes)) {
		r := routes[name]
		switch found := handlers[r.message]; {
		case found == nil:
			errs = append(errs, fmt.Errorf("wshub: the route %q is for %v, which has no handler: give its constructor to Provide", name, r.message))
		case found.Handler.Kind != r.kind || found.Handler.Result != r.result:
			errs = append(errs, fmt.Errorf("wshub: the route %q does not fit %v, a handler of the kind %v: %s",
				name, found.Handler, found.Handler.Kind, fix(found.Handler)))
		}
	}
	return errors.Join(errs...)
}

func fix(h *handler.Description) string {
	switch h.Kind {
	case handler.KindCommand:
		return fmt.Sprintf("use wshub.Command[%v]", h.Message)
	case handler.KindResultCommand:
		return fmt.Sprintf("use wshub.ResultCommand[%v, %v]", h.Message, h.Result)
	case handler.KindQuery:
		return fmt.Sprintf("use wshub.Query[%v, %v]", h.Message, h.Result)
	default:
		return "route to a command or a query instead"
	}
}
