package logging_test

import (
	"context"
	"log"
	"log/slog"
	"os"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/tags"
)

type Ship struct{}

func ship(context.Context, Ship) error { return handler.Refusal("nothing to ship") }

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fx.Supply(slog.New(slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: steady}))),
		fxweave.Provide(logging.New, tags.CommandFunc[Ship](ship)),
		fx.Invoke(func(ship handler.Command[Ship]) { _ = ship.Handle(context.Background(), Ship{}) }))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: level=WARN msg="handler finished" handler=logging_test.ship outcome=refused error="nothing to ship"
}

// steady leaves out what differs from run to run.
func steady(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey || a.Key == "duration" {
		return slog.Attr{}
	}
	return a
}
