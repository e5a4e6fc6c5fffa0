package recovery_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/recovery"
	"github.com/fxweave/fxweave/tags"
)

type Ship struct{}

func ship(context.Context, Ship) error { panic("no address") }

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(recovery.New, tags.CommandFunc[Ship](ship)),
		fx.Invoke(func(ship handler.Command[Ship]) {
			err := ship.Handle(context.Background(), Ship{})
			if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
				fmt.Println("recovered:", p.Value)
			}
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: recovered: no address
}
