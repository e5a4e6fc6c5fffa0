package config_test

import (
	"context"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/tags"
)

type Settings struct{ Payments bool }

func NewSettings() *config.Value[Settings] {
	return config.New(Settings{Payments: true}, config.Switch("payments", func(s Settings) bool { return s.Payments }))
}

type Charge struct{}

type ChargeHandler struct{ tags.Command[Charge] }

func (ChargeHandler) FeatureSwitch() string                { return "payments" }
func (ChargeHandler) Handle(context.Context, Charge) error { return nil }

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(NewSettings, func() ChargeHandler { return ChargeHandler{} }),
		fx.Invoke(func(charge handler.Command[Charge], settings *config.Value[Settings]) {
			fmt.Println(charge.Handle(context.Background(), Charge{}))
			settings.Store(Settings{Payments: false})
			fmt.Println(charge.Handle(context.Background(), Charge{}))
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// <nil>
	// feature "payments" is switched off
}
