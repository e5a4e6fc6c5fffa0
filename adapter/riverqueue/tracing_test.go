package riverqueue_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/codes"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
)

type spans struct {
	*tracetest.SpanRecorder
	*site
}

func (p *process) recordSpans() spans {
	recorder := tracetest.NewSpanRecorder()
	p.config.TracerProvider = sdk.NewTracerProvider(sdk.WithSpanProcessor(recorder))
	return spans{recorder, p.site}
}

func (s spans) await(name string, n int) (all []sdk.ReadOnlySpan) {
	s.eventually(name, func() bool {
		all = nil
		for _, span := range s.Ended() {
			if span.Name() == name {
				all = append(all, span)
			}
		}
		return len(all) >= n
	})
	return all
}

func attributesOf(span sdk.ReadOnlySpan) map[string]string {
	all := map[string]string{}
	for _, a := range span.Attributes() {
		all[string(a.Key)] = a.Value.AsString()
	}
	return all
}

func withBaggage(t *testing.T, text string) context.Context {
	b, err := baggage.Parse(text)
	require.NoError(t, err)
	return baggage.ContextWithBaggage(t.Context(), b)
}

func TestEachAttemptHasAConsumerSpanUnderTheProducers(t *testing.T) {
	t.Parallel()
	var seen journal
	p := newSite(t, "sqlite").process()
	spans := p.recordSpans()
	p.start(provide(handle(func(ctx context.Context, _ Ship) error {
		return []error{errBoom, riverqueue.Later(0), nil}[seen.add(baggage.FromContext(ctx))-1]
	})))
	require.NoError(t, p.Enqueue(withBaggage(t, "plan=gold"), Ship{"a"}))

	attempts, send := spans.await("process order.ship", 3), spans.await("send order.ship", 1)[0]
	assert.Equal(t, trace.SpanKindProducer, send.SpanKind())
	id := attributesOf(send)["messaging.message.id"]
	assert.NotEmpty(t, id)
	for n, span := range attempts {
		assert.Equal(t, trace.SpanKindConsumer, span.SpanKind())
		assert.Equal(t, send.SpanContext().SpanID(), span.Parent().SpanID())
		assert.Equal(t, send.SpanContext().SpanID(), span.Links()[0].SpanContext.SpanID())
		assert.Equal(t, n == 0, span.Status().Code == codes.Error)
		assert.Subset(t, attributesOf(span), map[string]string{
			"messaging.system": "river", "messaging.destination.name": "order.ship", "messaging.operation.type": "process", "messaging.message.id": id,
		})
	}
	assert.Equal(t, []string{"plan=gold", "plan=gold", "plan=gold"}, seen.all())
}

func TestTraceAndBaggageCrossNATSInEachFormat(t *testing.T) {
	t.Parallel()
	for name, format := range map[string]*broker.Format{"envelope": nil, "JSON": broker.JSON(), "CloudEvents": broker.CloudEvents("/shop")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen journal
			js, p := newStream(t), newSite(t, "sqlite").process()
			spans := p.recordSpans()
			p.start(js.module(), riverqueue.Subscriptions(riverqueue.Subscription{Message: Shipped{}, Format: format}),
				provide(listen("l", func(ctx context.Context, e Shipped) error { seen.add(e.Order, baggage.FromContext(ctx)); return nil })))
			require.NoError(t, p.PublishWith(withBaggage(t, "plan=gold"), Shipped{"a"}, riverqueue.PublishOptions{Format: format}))

			create := spans.await("create order.shipped", 1)[0]
			assert.Equal(t, trace.SpanKindProducer, create.SpanKind())
			for _, name := range []string{"send order.shipped", "process order.shipped"} {
				span := spans.await(name, 1)[0]
				assert.Equal(t, create.SpanContext().SpanID(), span.Parent().SpanID(), name)
			}
			assert.Equal(t, "nats", attributesOf(create)["messaging.system"])
			assert.Equal(t, []string{"a plan=gold"}, seen.all())
		})
	}
}

func TestForeignTraceParentOutlastsARetryWithNoTracer(t *testing.T) {
	t.Parallel()
	const traceID = "4bf92f3577b34da6a3ce929d0e0e4736"
	for data, format := range map[string]*broker.Format{shippedEnvelope: nil, `{"Order":"a"}`: broker.JSON()} {
		var seen journal
		s := newSite(t, "sqlite")
		feed := subscribeIn(s.process(), []riverqueue.Subscription{{Message: Shipped{}, Format: format}}, provide(listen("l", func(ctx context.Context, _ Shipped) error {
			return []error{errBoom, nil}[seen.add(trace.SpanContextFromContext(ctx).TraceID(), baggage.FromContext(ctx))-1]
		})))
		feed(broker.Message{Data: []byte(data), Headers: map[string]string{"Traceparent": "00-" + traceID + "-00f067aa0ba902b7-01", "baggage": "plan=gold"}})
		assert.Equal(t, []string{traceID + " plan=gold", traceID + " plan=gold"}, seen.await(s, 2))
	}
}
