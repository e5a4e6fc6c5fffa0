package undo_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/tags"
)

type Checkout struct{}

func checkout(ctx context.Context, _ Checkout) error {
	fmt.Println("charging the card")
	refund := func(context.Context) error {
		fmt.Println("refunding the card")
		return nil
	}
	if err := undo.Register(ctx, refund); err != nil {
		return err
	}
	return errors.New("the warehouse is closed")
}

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(undo.New, tags.CommandFunc[Checkout](checkout)),
		fx.Invoke(func(checkout handler.Command[Checkout]) {
			fmt.Println(checkout.Handle(context.Background(), Checkout{}))
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// charging the card
	// refunding the card
	// the warehouse is closed
}
