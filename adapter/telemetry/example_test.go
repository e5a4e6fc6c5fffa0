package telemetry_test

import (
	"context"
	"fmt"
	"log"

	"go.opentelemetry.io/otel/metric/noop"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/telemetry"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

type (
	Place   struct{}
	Reserve struct{}
)

func reserve(context.Context, Reserve) error { return nil }

func newPlace(reserve handler.Command[Reserve]) tags.CommandFunc[Place] {
	return func(ctx context.Context, _ Place) error { return reserve.Handle(ctx, Reserve{}) }
}

func Example() {
	spans := tracetest.NewSpanRecorder()
	traced, err := telemetry.New(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)), noop.NewMeterProvider())
	if err != nil {
		log.Fatal(err)
	}
	app := fx.New(fx.NopLogger, fxweave.Module, fxweave.Contribute(traced),
		fxweave.Provide(newPlace, tags.CommandFunc[Reserve](reserve)),
		fx.Invoke(func(place handler.Command[Place]) error { return place.Handle(context.Background(), Place{}) }))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	for _, span := range spans.Ended() {
		fmt.Println(span.Name(), "has a parent:", span.Parent().IsValid())
	}
	// Output:
	// telemetry_test.reserve has a parent: true
	// telemetry_test.newPlace has a parent: false
}
