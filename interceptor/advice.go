package interceptor

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
)

// Phase says when an interceptor has its effect. Among interceptors of
// precedence -1000 to 1000, the plan orders by phase first.
type Phase int

// The phases, in the order of their effects.
const (
	PhasePresend Phase = iota - 2
	PhaseBefore
	PhaseAround // of every interceptor that is not an Advice
	PhaseAfter
)

func (p Phase) String() string {
	switch p {
	case PhasePresend:
		return "presend"
	case PhaseBefore:
		return "before"
	case PhaseAfter:
		return "after"
	default:
		return "around"
	}
}

// Advice is an interceptor that has a phase, and that may be meant for certain
// messages only. The type parameter M of its constructor selects them: one message
// type, an interface that messages implement, or any.
type Advice struct {
	intercept       *Func // a pointer, so that copies of one Advice are equal
	phase           Phase
	message, result reflect.Type // nil for any
}

// Intercept implements [Interceptor]. It lets a message that it is not meant for pass.
func (a Advice) Intercept(ctx context.Context, call *Invocation, next Next) error {
	return (*a.intercept)(ctx, call, next)
}

// Phase returns the phase.
func (a Advice) Phase() Phase { return a.phase }

// Accepts reports whether the advice is meant for h.
func (a Advice) Accepts(h *handler.Description) bool {
	byPointer := a.message != nil && a.message.Kind() == reflect.Interface && fits(reflect.PointerTo(h.Message), a.message)
	return (a.message == nil || byPointer || fits(h.Message, a.message)) && (a.result == nil || hasResult(h) && fits(h.Result, a.result))
}

// Wants describes the handlers that the advice is meant for, or is empty if it is
// meant for all.
func (a Advice) Wants() string {
	switch {
	case a.message != nil && a.result != nil:
		return fmt.Sprintf("message %v and result %v", a.message, a.result)
	case a.message != nil:
		return fmt.Sprintf("message %v", a.message)
	case a.result != nil:
		return fmt.Sprintf("result %v", a.result)
	}
	return ""
}

func fits(have, want reflect.Type) bool {
	return have == want || want.Kind() == reflect.Interface && have.Implements(want)
}

func advise[M any](phase Phase, fn func(context.Context, *Invocation, M, Next) error) Advice {
	a := Advice{phase: phase, message: reflect.TypeFor[M]()}
	wanted := a.message
	if a.message == reflect.TypeFor[any]() {
		a.message = nil
	}
	a.intercept = new(Func(func(ctx context.Context, call *Invocation, next Next) error {
		message, ok := MessageAs[M](call)
		if !ok && !fits(call.Handler().Message, wanted) { // a nil interface is an M too
			return next(ctx, call)
		}
		return fn(ctx, call, message, next)
	}))
	return a
}

// Drop is returned by a [Before] or [Presend] function to drop the message, and
// by a [NextItems] function to leave an item out. It never reaches the caller.
var Drop = errors.New("drop") //nolint:staticcheck // a signal, like fs.SkipDir

// Before runs fn before the handler. fn can refuse with an error, replace the
// message with [Invocation.SetMessage], add headers to the context that it
// returns, or return [Drop]. A dropped command or event is a success that ran
// nothing. A dropped message that has a result fails with [ErrDropped].
func Before[M any](fn func(ctx context.Context, call *Invocation, message M) (context.Context, error)) Advice {
	return advise(PhaseBefore, before(fn))
}

func before[M any](fn func(context.Context, *Invocation, M) (context.Context, error)) func(context.Context, *Invocation, M, Next) error {
	return func(ctx context.Context, call *Invocation, message M, next Next) error {
		derived, err := fn(ctx, call, message)
		switch {
		case errors.Is(err, Drop) && call.Handler().Result != nil:
			return fmt.Errorf("fxweave: %v: %w", call.Handler().Message, ErrDropped)
		case errors.Is(err, Drop):
			return nil
		case err != nil:
			return err
		case derived != nil:
			ctx = derived
		}
		return next(ctx, call)
	}
}

// Around is a [Func] that receives the message as an M. The handler's instance
// and description are in [Invocation.Handler].
func Around[M any](fn func(ctx context.Context, call *Invocation, message M, next Next) error) Advice {
	return advise(PhaseAround, fn)
}

// After runs fn once the handler has succeeded. It receives the message as it
// was on the way in, and can replace the result with [Invocation.SetResult].
func After[M any](fn func(ctx context.Context, call *Invocation, message M) error) Advice {
	return advise(PhaseAfter, func(ctx context.Context, call *Invocation, message M, next Next) error {
		if err := next(ctx, call); err != nil {
			return err
		}
		err := fn(ctx, call, message)
		if err != nil && hasResult(call.Handler()) {
			call.clearResult() // or the caller would get what fn has just refused
		}
		return err
	})
}

// AfterResult is [After] for handlers whose result is an R, or implements the
// interface R. What fn returns replaces the result.
func AfterResult[M, R any](fn func(ctx context.Context, call *Invocation, message M, result R) (R, error)) Advice {
	wanted := reflect.TypeFor[R]()
	a := After(func(ctx context.Context, call *Invocation, message M) error {
		result, ok := call.Result().(R)
		if h := call.Handler(); !ok && (!hasResult(h) || !fits(h.Result, wanted)) { // a nil interface is an R too
			return nil
		}
		result, err := fn(ctx, call, message, result)
		if err == nil {
			call.SetResult(result)
		}
		return err
	})
	a.result = wanted
	return a
}
