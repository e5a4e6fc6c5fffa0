package resilience

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/cache"
)

// Fallback is a companion that answers for the query or result command M when its
// handler has failed, after any retries. Give its constructor to Provide. Its result is
// never cached.
//
// It is not asked after a panic, a handler.Refusal or handler.Answer, a validation or authorization error,
// a commit whose outcome is unknown, or the end of the caller's context.
type Fallback[M, R any] struct {
	// Func receives the handler's error, and returns it to decline.
	Func   func(ctx context.Context, message M, cause error) (R, error)
	Nested bool
}

// CommandFallback is [Fallback] for a command, or for each listener of an event.
type CommandFallback[M any] struct {
	Func   func(ctx context.Context, message M, cause error) error
	Nested bool
}

// CompanionOf implements [contributor.Companion].
func (Fallback[M, R]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }

// CompanionOf implements [contributor.Companion].
func (CommandFallback[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }

type fallback interface {
	decide(h *contributor.Candidate) (contributor.Decision, error)
}

func (f Fallback[M, R]) decide(h *contributor.Candidate) (contributor.Decision, error) {
	fits := h.Result == reflect.TypeFor[R]() && h.Returns == handler.ReturnsValues
	return fallBack(f, h, fits && f.Func != nil, f.Nested, func(ctx context.Context, call *interceptor.Invocation, message M, cause error) error {
		result, err := f.Func(ctx, message, cause)
		if err == nil {
			call.SetResult(result)
		}
		return err
	})
}

func (f CommandFallback[M]) decide(h *contributor.Candidate) (contributor.Decision, error) {
	return fallBack(f, h, h.Result == nil && f.Func != nil, f.Nested, func(ctx context.Context, _ *interceptor.Invocation, message M, cause error) error {
		return f.Func(ctx, message, cause)
	})
}

func fallBack[M any](f fallback, h *contributor.Candidate, valid, nested bool, answer func(context.Context, *interceptor.Invocation, M, error) error) (contributor.Decision, error) {
	if !valid {
		return contributor.Decision{}, fmt.Errorf("its %T cannot answer for it: set Func, and use a Fallback with the handler's result type, "+
			"or a CommandFallback if it has none; a stream can have neither", f)
	}
	logger := h.Logger()
	intercept := func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		cause := next(ctx, call)
		if cause == nil || ctx.Err() != nil || answered(call, cause) || handler.HasOutcome(cause, handler.ErrCommitUnknown) {
			return cause
		}
		cache.Skip(ctx)
		message, _ := interceptor.MessageAs[M](call) // the companion was matched by this type
		err := answer(ctx, call, message, cause)
		if err == nil { // nothing further out will hear of the failure
			logger.LogAttrs(ctx, slog.LevelWarn, "fallback answered", slog.String("handler", call.Handler().Name), slog.Any("error", cause))
		}
		if err == nil || errors.Is(err, cause) {
			return err
		}
		return errors.Join(cause, fmt.Errorf("fallback: %w", err))
	}
	return contributor.Decision{Interceptor: fallbackInterceptor{intercept}, Precedence: FallbackPrecedence, Nested: nested}, nil
}

type fallbackInterceptor struct{ interceptor.Func }

// AnswersFailures marks the interceptor for start-up checks, such as the one that keeps it from a sequenced handler.
func (fallbackInterceptor) AnswersFailures() {}

// NewFallback returns the contributor for [Fallback] and [CommandFallback].
func NewFallback() contributor.Contributor { return fallbacks{} }

type fallbacks struct{}

func (fallbacks) Name() string { return "fallback" }

func (fallbacks) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	switch found := contributor.Companions[fallback](h); len(found) {
	case 0:
		return contributor.Skip("no resilience.Fallback"), nil
	case 1:
		return found[0].decide(h)
	default:
		return contributor.Decision{}, fmt.Errorf("%v has %d fallbacks: keep one", h.Message, len(found))
	}
}
