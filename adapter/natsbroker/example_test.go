package natsbroker_test

import (
	"os"

	"github.com/nats-io/nats.go"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/natsbroker"
)

func Example() {
	fx.New(
		fxweave.Module,
		natsbroker.Module,
		fx.Supply(natsbroker.Config{
			URL:          os.Getenv("NATS_URL"),
			Stream:       "shop",
			CreateStream: true,
			Consumer:     "billing",
		}),
	).Run()
}

func ExampleNamed() {
	fx.New(
		fxweave.Module,
		natsbroker.Named("audit"),
		fx.Supply(fx.Annotated{Name: "audit", Target: natsbroker.Config{
			Name:    "audit",
			URL:     os.Getenv("AUDIT_NATS_URL"),
			Options: []nats.Option{nats.UserCredentials("audit.creds")},
			Stream:  "audit",
		}}),
	).Run()
}
