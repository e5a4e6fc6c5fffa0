package telemetry

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/resilience"
)

// Precedence places telemetry outside logging, so that log records are made within the span.
const Precedence = -4800

const scope = "github.com/fxweave/fxweave/adapter/telemetry"

// New returns a contributor that traces and measures every call. To have only one of
// the two, pass OpenTelemetry's no-op provider for the other.
func New(tracers trace.TracerProvider, meters metric.MeterProvider) (contributor.Contributor, error) {
	if tracers == nil || meters == nil {
		return nil, errors.New("telemetry: a provider is nil: pass the SDK's, or one from the noop packages")
	}
	m, err := newInstruments(meters.Meter(scope))
	if err != nil {
		return nil, err
	}
	tracer := tracers.Tracer(scope)
	return contributor.PerHandler("telemetry", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		attrs := []attribute.KeyValue{attribute.String("fxweave.handler", h.Name), attribute.String("fxweave.kind", h.Kind.String())}
		return &observer{m, tracer, attrs, trace.WithAttributes(attrs...), metric.WithAttributeSet(attribute.NewSet(attrs...))}, nil
	}, contributor.Nested(), contributor.Precedence(Precedence)), nil
}

// observer is the interceptor of one handler.
type observer struct {
	*instruments
	tracer   trace.Tracer
	attrs    []attribute.KeyValue
	onSpan   trace.SpanStartOption
	onMetric metric.MeasurementOption
}

func (o *observer) with(extra attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributes(append(slices.Clip(o.attrs), extra)...)
}

func (o *observer) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) (err error) {
	ctx, span := o.tracer.Start(ctx, call.Handler().Name, o.onSpan)
	call.Listen(func(note any) { o.record(ctx, span, note) })
	o.active.Add(ctx, 1, o.onMetric)
	start := time.Now()
	defer func() {
		failure, panicked := err, recover()
		if panicked != nil {
			failure = call.Recovered(panicked)
		}
		measured := o.onMetric
		if failure != nil {
			class := attribute.String("error.type", classOf(failure, call.Handler().Answers))
			measured = o.with(class)
			span.SetAttributes(class)
		}
		if failure != nil && interceptor.AnswerOf(failure, call.Handler().Answers) == nil {
			o.errors.Add(ctx, 1, measured)
			span.RecordError(failure)
			span.SetStatus(codes.Error, failure.Error())
		}
		o.duration.Record(ctx, time.Since(start).Seconds(), measured)
		o.active.Add(ctx, -1, o.onMetric)
		span.End()
		if panicked != nil {
			panic(panicked)
		}
	}()
	return next(ctx, call)
}

func (o *observer) record(ctx context.Context, span trace.Span, note any) {
	switch note := note.(type) {
	case cache.Lookup:
		hit := attribute.Bool("fxweave.cache.hit", note.Hit)
		span.SetAttributes(hit)
		o.lookups.Add(ctx, 1, o.with(hit))
	case resilience.Retried:
		span.AddEvent("retry", trace.WithAttributes(attribute.Int("fxweave.attempt", note.Attempt), attribute.String("error.type", classOf(note.Err, nil))))
		o.retries.Add(ctx, 1, o.onMetric)
	case resilience.BreakerState:
		state := slices.Index([]string{"closed", "half-open", "open"}, note.State)
		o.breaker.Record(ctx, int64(state), metric.WithAttributes(attribute.String("fxweave.breaker", note.Name)))
	}
}

func classOf(err error, answers []handler.Answer) string {
	if _, ok := errors.AsType[*interceptor.PanicError](err); ok {
		return "panic"
	}
	switch {
	case handler.HasOutcome(err, handler.ErrInvalid):
		return "invalid"
	case handler.HasOutcome(err, handler.ErrDenied):
		return "denied"
	case handler.HasOutcome(err, handler.ErrRefused), interceptor.AnswerOf(err, answers) != nil:
		return "refused"
	case handler.HasOutcome(err, handler.ErrTimedOut):
		return "timeout"
	case errors.Is(err, context.Canceled):
		return "cancelled"
	case handler.HasOutcome(err, handler.ErrRateLimited, handler.ErrBreakerOpen, handler.ErrBulkheadFull):
		return "rejected"
	}
	return "error"
}
