package interceptor

import (
	"context"

	"github.com/fxweave/fxweave/handler"
)

// Hooks is an interceptor that watches a call and cannot change its outcome.
// Each hook is optional.
type Hooks struct {
	OnBegin func(ctx context.Context, call *Invocation)

	// One of these runs, by the handler's kind, if there was no error.
	OnCommand       func(ctx context.Context, call *Invocation)
	OnResultCommand func(ctx context.Context, call *Invocation, result any)
	OnQuery         func(ctx context.Context, call *Invocation, result any)

	// OnError receives a panic as a [*PanicError]. The panic then goes on.
	OnError func(ctx context.Context, call *Invocation, err error)

	// OnEnd always runs, and runs last.
	OnEnd func(ctx context.Context, call *Invocation)
}

// Intercept implements [Interceptor].
func (h Hooks) Intercept(ctx context.Context, call *Invocation, next Next) error {
	if h.OnEnd != nil {
		defer h.OnEnd(ctx, call)
	}
	if h.OnBegin != nil {
		h.OnBegin(ctx, call)
	}
	err := h.watch(ctx, call, next)
	switch kind := call.Handler().Kind; {
	case err != nil && h.OnError != nil:
		h.OnError(ctx, call, err)
	case err != nil:
	case kind == handler.KindCommand && h.OnCommand != nil:
		h.OnCommand(ctx, call)
	case kind == handler.KindResultCommand && h.OnResultCommand != nil:
		h.OnResultCommand(ctx, call, call.Result())
	case kind == handler.KindQuery && h.OnQuery != nil:
		h.OnQuery(ctx, call, call.Result())
	}
	return err
}

func (h Hooks) watch(ctx context.Context, call *Invocation, next Next) error {
	if h.OnError != nil {
		defer func() {
			if value := recover(); value != nil {
				h.OnError(ctx, call, call.Recovered(value))
				panic(value)
			}
		}()
	}
	return next(ctx, call)
}
