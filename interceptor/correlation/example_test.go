package correlation_test

import (
	"context"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type Ship struct{}

func ship(ctx context.Context, _ Ship) error {
	ids := correlation.From(ctx)
	fmt.Println(ids.Correlation, ids.Message != "")
	return nil
}

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(correlation.New, tags.CommandFunc[Ship](ship)),
		fx.Invoke(func(ship handler.Command[Ship]) error {
			ctx := message.WithHeader(context.Background(), correlation.CorrelationIDHeader, "request-7")
			return ship.Handle(ctx, Ship{})
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: request-7 true
}
