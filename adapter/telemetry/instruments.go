package telemetry

import (
	"errors"
	"fmt"

	"go.opentelemetry.io/otel/metric"
)

type instruments struct {
	duration metric.Float64Histogram
	active   metric.Int64UpDownCounter
	errors   metric.Int64Counter
	lookups  metric.Int64Counter
	retries  metric.Int64Counter
	breaker  metric.Int64Gauge
}

func newInstruments(meter metric.Meter) (*instruments, error) {
	var (
		m    instruments
		errs [6]error
	)
	// The SDK's default buckets are meant for milliseconds.
	m.duration, errs[0] = meter.Float64Histogram("fxweave.call.duration", metric.WithUnit("s"), metric.WithDescription("Duration of calls."),
		metric.WithExplicitBucketBoundaries(.0001, .0005, .001, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10))
	m.active, errs[1] = meter.Int64UpDownCounter("fxweave.call.active", metric.WithUnit("{call}"), metric.WithDescription("Calls in flight."))
	m.errors, errs[2] = meter.Int64Counter("fxweave.call.errors", metric.WithUnit("{call}"), metric.WithDescription("Calls that failed."))
	m.lookups, errs[3] = meter.Int64Counter("fxweave.cache.lookups", metric.WithUnit("{lookup}"), metric.WithDescription("Cache hits and misses."))
	m.retries, errs[4] = meter.Int64Counter("fxweave.retries", metric.WithUnit("{attempt}"), metric.WithDescription("Attempts after the first."))
	m.breaker, errs[5] = meter.Int64Gauge("fxweave.breaker.state", metric.WithDescription("After the latest call: 0 closed, 1 half-open, 2 open."))
	if err := errors.Join(errs[:]...); err != nil {
		return nil, fmt.Errorf("telemetry: %w", err)
	}
	return &m, nil
}
