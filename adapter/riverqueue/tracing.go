package riverqueue

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

// The spans follow OpenTelemetry's conventions for messaging, with a message's name as its destination.
// The attributes are spelt out, since the package that has them would raise the application's OpenTelemetry.

const (
	scope       = "github.com/fxweave/fxweave/adapter/riverqueue"
	riverSystem = "river"
)

// operation is what a span is of. topic is empty for the message's name.
type operation struct{ kind, system, topic string }

func systemOf(b broker.Broker) string {
	if named, ok := b.(interface{ MessagingSystem() string }); ok {
		return named.MessagingSystem()
	}
	return "broker"
}

// inSpan runs fn in a span, if there is a tracer. Unless it is a producer's, the span also links to that of ctx,
// which is where the message was created.
func (q *Queue) inSpan(ctx context.Context, op operation, kind trace.SpanKind, fn func(context.Context, trace.Span) error) error {
	if q.tracer == nil {
		return fn(ctx, noop.Span{})
	}
	options := []trace.SpanStartOption{trace.WithSpanKind(kind), trace.WithAttributes(
		attribute.String("messaging.system", op.system), attribute.String("messaging.destination.name", op.topic),
		attribute.String("messaging.operation.name", op.kind), attribute.String("messaging.operation.type", op.kind),
	)}
	if id, ok := message.Header(ctx, correlation.CorrelationIDHeader); ok {
		options = append(options, trace.WithAttributes(attribute.String("messaging.message.conversation_id", id)))
	}
	if link := trace.LinkFromContext(ctx); kind != trace.SpanKindProducer && link.SpanContext.IsValid() {
		options = append(options, trace.WithLinks(link))
	}
	ctx, span := q.tracer.Start(ctx, op.kind+" "+op.topic, options...)
	err := errors.New("panic")
	defer func() {
		if _, asked := askedForLater(err); err != nil && !asked {
			span.SetAttributes(attribute.String("error.type", "_OTHER"))
			span.SetStatus(codes.Error, err.Error())
		}
		span.End()
	}()
	err = fn(ctx, span)
	return err
}

func messageID(id string) attribute.KeyValue { return attribute.String("messaging.message.id", id) }

// produce seals m under a producer's span, and passes it to stage. An empty id stands for a new one.
func (q *Queue) produce(ctx context.Context, op operation, id string, m any, stage func(context.Context, sealed) error) error {
	name, err := q.nameOf(m)
	if err != nil {
		return err
	}
	op.topic = cmp.Or(op.topic, name)
	return q.inSpan(ctx, op, trace.SpanKindProducer, func(ctx context.Context, span trace.Span) error {
		s, err := q.seal(ctx, id, m)
		if err != nil && (op.system == riverSystem || !q.mayBeForOthers(name, err)) {
			return err
		}
		span.SetAttributes(messageID(s.ID))
		return stage(ctx, s)
	})
}

// sendToBroker publishes p under a client's span.
func (q *Queue) sendToBroker(ctx context.Context, b broker.Broker, p publication) error {
	m := p.forBroker()
	if q.tracer != nil {
		e := envelope{Headers: m.Headers}
		if !p.Formatted {
			_ = json.Unmarshal(p.Envelope, &e) // then the span has no parent
		}
		ctx = extractTrace(ctx, traceIn(e.Headers))
	}
	return q.inSpan(ctx, operation{"send", systemOf(b), p.Name}, trace.SpanKindClient, func(ctx context.Context, span trace.Span) error {
		span.SetAttributes(messageID(p.ID))
		return b.Publish(ctx, m)
	})
}

// process runs one attempt of one handler under a consumer's span.
func (q *Queue) process(ctx context.Context, o *opened, t *target, system string, fn func(context.Context) error) (err error) {
	_ = q.inSpan(ctx, operation{"process", system, o.Name}, trace.SpanKindConsumer, func(ctx context.Context, span trace.Span) error {
		span.SetAttributes(messageID(o.ID), attribute.String("messaging.destination.subscription.name", t.durableName))
		if err = fn(ctx); err != nil && interceptor.AnswerOf(err, t.Answers) != nil {
			return nil
		}
		return err
	})
	return err
}

func tracePropagator() propagation.TextMapPropagator {
	return propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
}

// traceIn returns the trace headers among a broker's, less any that is not text.
func traceIn(headers map[string]string) map[string]string {
	if len(headers) == 0 {
		return nil
	}
	picked := pick(headers, tracePropagator().Fields())
	maps.DeleteFunc(picked, func(_, value string) bool { return !utf8.ValidString(value) || strings.ContainsRune(value, 0) })
	return picked
}

// extractedKey finds the header from which the baggage of a context was extracted.
type extractedKey struct{}

func extractTrace(ctx context.Context, headers map[string]string) context.Context {
	if baggage, ok := headers["baggage"]; ok {
		ctx = context.WithValue(ctx, extractedKey{}, baggage)
	}
	return tracePropagator().Extract(ctx, propagation.MapCarrier(headers))
}

func injectTrace(ctx context.Context, headers map[string]string) {
	if ctx.Value(extractedKey{}) == headers["baggage"] { // or a handler could not clear the baggage that it was sent
		delete(headers, "baggage")
	}
	tracePropagator().Inject(ctx, propagation.MapCarrier(headers))
}
