package telemetry_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/telemetry"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type (
	work   func(context.Context) error
	worker struct {
		tags.Command[work]
		tags.Retry
	}
	finder struct{ tags.Query[string, int] }
)

func (worker) Handle(ctx context.Context, w work) error { return w(ctx) }
func (worker) BreakerPolicy() resilience.Breaker {
	return resilience.Breaker{Name: "bank", Failures: 3}
}
func (finder) Handle(context.Context, string) (int, error) { return 1, nil }

var errMissing = errors.New("missing")

type fixture struct {
	t      *testing.T
	work   handler.Command[work]
	find   handler.Query[string, int]
	spans  *tracetest.InMemoryExporter
	reader *sdkmetric.ManualReader
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{t: t, spans: tracetest.NewInMemoryExporter(), reader: sdkmetric.NewManualReader()}
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Populate(&f.work, &f.find), fx.Supply(slog.New(slog.DiscardHandler)),
		fx.Supply([]handler.Answer{{Err: errMissing}}),
		fxweave.Provide(telemetry.New,
			func() trace.TracerProvider { return sdktrace.NewTracerProvider(sdktrace.WithSyncer(f.spans)) },
			func() metric.MeterProvider { return sdkmetric.NewMeterProvider(sdkmetric.WithReader(f.reader)) },
			func() worker { return worker{} }, func() finder { return finder{} },
			func() cache.Factory[string, int] { return cache.Factory[string, int]{Key: strings.ToLower} })).Err())
	return f
}

// metrics returns every series as "name{attribute values}".
func (f *fixture) metrics() map[string]float64 {
	var collected metricdata.ResourceMetrics
	require.NoError(f.t, f.reader.Collect(f.t.Context(), &collected))
	series := map[string]float64{}
	for _, m := range collected.ScopeMetrics[0].Metrics {
		add := func(attrs attribute.Set, value float64) {
			var values []string
			for _, kv := range attrs.ToSlice() {
				values = append(values, strings.TrimPrefix(fmt.Sprint(kv.Value.AsInterface()), "telemetry_test."))
			}
			series[fmt.Sprintf("%s{%s}", m.Name, strings.Join(values, ","))] = value
		}
		var points []metricdata.DataPoint[int64]
		switch data := m.Data.(type) {
		case metricdata.Sum[int64]:
			points = data.DataPoints
		case metricdata.Gauge[int64]:
			points = data.DataPoints
		case metricdata.Histogram[float64]:
			for _, p := range data.DataPoints {
				add(p.Attributes, p.Sum)
			}
		}
		for _, p := range points {
			add(p.Attributes, float64(p.Value))
		}
	}
	return series
}

func TestSpansNestAsTheCallsDo(t *testing.T) {
	f := newFixture(t)
	require.Error(t, f.work.Handle(t.Context(), func(ctx context.Context) error {
		_, err := f.find.Handle(ctx, "tea")
		return errors.Join(err, f.work.Handle(ctx, func(context.Context) error { panic("boom") }))
	}))
	spans := f.spans.GetSpans()
	require.Len(t, spans, 3)
	find, inner, outer := spans[0], spans[1], spans[2]
	assert.Equal(t, []string{"telemetry_test.finder", "telemetry_test.worker"}, []string{find.Name, outer.Name})
	assert.False(t, outer.Parent.IsValid())
	assert.Equal(t, []trace.SpanContext{outer.SpanContext, outer.SpanContext}, []trace.SpanContext{find.Parent, inner.Parent})
	assert.Equal(t, []codes.Code{codes.Unset, codes.Error, codes.Error}, []codes.Code{find.Status.Code, inner.Status.Code, outer.Status.Code})
	assert.Contains(t, inner.Attributes, attribute.String("error.type", "panic"))
}

func TestAnAnswerIsNoErrorAtAnyDepth(t *testing.T) {
	f := newFixture(t)
	require.Same(t, errMissing, f.work.Handle(t.Context(), func(ctx context.Context) error {
		return f.work.Handle(ctx, func(context.Context) error { return errMissing })
	}))
	require.Len(t, f.spans.GetSpans(), 2)
	for _, span := range f.spans.GetSpans() {
		assert.Contains(t, span.Attributes, attribute.String("error.type", "refused"))
		assert.Equal(t, codes.Unset, span.Status.Code)
	}
}

func TestMetrics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		require.NoError(t, f.work.Handle(t.Context(), func(ctx context.Context) error {
			for _, key := range []string{"tea", "TEA", "Tea"} {
				_, err := f.find.Handle(ctx, key)
				require.NoError(t, err)
			}
			assert.InDelta(t, 1, f.metrics()["fxweave.call.active{worker,command}"], 0)
			time.Sleep(2 * time.Second)
			return nil
		}))
		assert.InDelta(t, 0, f.metrics()["fxweave.breaker.state{bank}"], 0)
		for n := range 2 { // the first call's three attempts open the breaker
			require.Error(t, f.work.Handle(t.Context(), func(context.Context) error { return fmt.Errorf("unbounded text %d", n) }))
		}

		got := f.metrics()
		for _, backoff := range []string{"fxweave.call.duration{error,worker,command}", "fxweave.call.duration{rejected,worker,command}"} {
			assert.Positive(t, got[backoff])
			delete(got, backoff)
		}
		assert.Equal(t, map[string]float64{
			"fxweave.call.duration{worker,command}": 2, "fxweave.call.duration{finder,query}": 0,
			"fxweave.call.active{worker,command}": 0, "fxweave.call.active{finder,query}": 0,
			"fxweave.call.errors{error,worker,command}": 1, "fxweave.call.errors{rejected,worker,command}": 1,
			"fxweave.cache.lookups{false,finder,query}": 1, "fxweave.cache.lookups{true,finder,query}": 2,
			"fxweave.retries{worker,command}": 4, "fxweave.breaker.state{bank}": 2,
		}, got)
	})
}

func TestNilProvider(t *testing.T) {
	_, err := telemetry.New(nil, nil)
	require.ErrorContains(t, err, "provider is nil")
}
