// Package telemetry reports calls to OpenTelemetry, as spans and metrics.
//
//	fx.Provide(otel.GetTracerProvider, otel.GetMeterProvider),
//	fxweave.Provide(telemetry.New),
//
// Each call gets a span named after its handler, nested as the calls are. A retry is an event on the span.
//
// The metrics are:
//
//   - fxweave.call.duration, in seconds; with error.type, if it failed.
//   - fxweave.call.errors; with error.type.
//   - fxweave.call.active.
//   - fxweave.cache.lookups; with fxweave.cache.hit.
//   - fxweave.retries.
//   - fxweave.breaker.state: 0 closed, 1 half-open, 2 open, as of the latest call; with only fxweave.breaker.
//
// Attribute values come from the plan or from a fixed list, so their number is bounded. All metrics but the last have
// fxweave.handler and fxweave.kind. error.type is one of invalid, denied, refused, timeout, cancelled, rejected, panic
// and error. An error's text goes to the span, never to a metric. A handler.Answer is refused, but does not count in
// fxweave.call.errors or make its span an error.
//
// An observer of your own learns of the same things through call.Listen.
//
// Package riverqueue has spans and metrics of its own.
package telemetry
