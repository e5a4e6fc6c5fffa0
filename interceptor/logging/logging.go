package logging

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

// Precedence places logging inside correlation and tracing, and outside the guards
// and retries.
const Precedence = -4600

// New returns a contributor that logs each outermost call: "handler started" at
// level Debug, and "handler finished" with the duration and the outcome.
//
//	outcome                               level
//	ok                                    Info, or what [Level] sets
//	invalid, denied, refused, cancelled   Warn
//	error, panic                          Error
//
// Nested calls and single attempts are not logged, so a failure is logged once. It
// logs to the container's *slog.Logger if there is one, else to [slog.Default].
func New(opts ...Option) contributor.Contributor {
	base := logger{epoch: time.Now()}
	for _, opt := range opts {
		opt.apply(&base)
	}
	return contributor.PerHandler("logging", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		l := base
		_, tagged := contributor.Marker[tags.LogPayloadMarker](h)
		l.log, l.payloads = h.Logger(), l.payloads || tagged
		return &l, nil
	}, contributor.Precedence(Precedence))
}

// Option configures [New].
type Option interface{ apply(*logger) }

type option func(*logger)

func (o option) apply(l *logger) { o(l) }

// Level sets the level of the record of a success.
func Level(level slog.Level) Option { return option(func(l *logger) { l.level = level }) }

// Payloads logs the message and the result of every handler, as tags.LogPayload does
// for one. A payload that is a [slog.LogValuer] decides what is shown of it. As
// everywhere in slog, a LogValuer in a field of another value is not consulted.
func Payloads() Option { return option(func(l *logger) { l.payloads = true }) }

type logger struct {
	log      *slog.Logger
	level    slog.Level
	payloads bool
	epoch    time.Time
}

// now reads only the monotonic clock, which takes half as long as [time.Now].
func (l *logger) now() time.Duration { return time.Since(l.epoch) }

func (l *logger) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if l.log.Enabled(ctx, slog.LevelDebug) {
		l.log.LogAttrs(ctx, slog.LevelDebug, "handler started", slog.String("handler", call.Handler().Name))
	}
	start := l.now()
	defer func() {
		if value := recover(); value != nil {
			p := call.Recovered(value)
			l.finished(ctx, call, start, slog.LevelError, "panic", slog.Any("error", p), slog.String("stack", string(p.Stack)))
			panic(value)
		}
	}()
	err := next(ctx, call)
	switch {
	case err == nil:
		l.finished(ctx, call, start, l.level, "ok")
	case handler.HasOutcome(err, handler.ErrInvalid):
		l.finished(ctx, call, start, slog.LevelWarn, "invalid", slog.Any("error", err))
	case handler.HasOutcome(err, handler.ErrDenied):
		l.finished(ctx, call, start, slog.LevelWarn, "denied", slog.Any("error", err))
	case handler.HasOutcome(err, handler.ErrRefused), interceptor.AnswerOf(err, call.Handler().Answers) != nil:
		l.finished(ctx, call, start, slog.LevelWarn, "refused", slog.Any("error", err))
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		l.finished(ctx, call, start, slog.LevelWarn, "cancelled", slog.Any("error", err))
	default:
		l.finished(ctx, call, start, slog.LevelError, "error", slog.Any("error", err))
	}
	return err
}

func (l *logger) finished(ctx context.Context, call *interceptor.Invocation, start time.Duration, level slog.Level, outcome string, more ...slog.Attr) {
	if !l.log.Enabled(ctx, level) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 7),
		slog.String("handler", call.Handler().Name), slog.Duration("duration", l.now()-start), slog.String("outcome", outcome))
	if l.payloads {
		attrs = append(attrs, payload("message", call, interceptor.MessageAs[slog.LogValuer], call.Message()))
		if result := call.Result(); result != nil {
			attrs = append(attrs, payload("result", call, interceptor.ResultAs[slog.LogValuer], result))
		}
	}
	l.log.LogAttrs(ctx, level, "handler finished", append(attrs, more...)...)
}

// payload also finds a LogValue method that has a pointer receiver. slog would not,
// and would print the very fields that the method is there to hide.
func payload(key string, call *interceptor.Invocation, as func(*interceptor.Invocation) (slog.LogValuer, bool), value any) slog.Attr {
	if valuer, ok := as(call); ok {
		return slog.Any(key, valuer)
	}
	return slog.Any(key, value)
}
