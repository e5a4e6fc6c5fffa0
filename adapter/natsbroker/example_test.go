package natsbroker_test

import (
	"fmt"

	"github.com/nats-io/nats.go"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/natsbroker"
)

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		natsbroker.Module,
		fx.Supply(natsbroker.Config{URL: "nats://nats.example:4222", Stream: "shop", CreateStream: true, Consumer: "billing"}),
		fx.Invoke(listBrokers),
	)
	fmt.Println(app.Err()) // app.Start would connect
	// Output:
	// broker ""
	// <nil>
}

func ExampleNamed() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		natsbroker.Named("audit"),
		fx.Supply(fx.Annotated{Name: "audit", Target: natsbroker.Config{
			URL:     "nats://audit.example:4222",
			Options: []nats.Option{nats.Token("read it from a secret")},
			Stream:  "audit",
		}}),
		fx.Invoke(listBrokers),
	)
	fmt.Println(app.Err())
	// Output:
	// broker "audit"
	// <nil>
}

// listBrokers stands for riverqueue.Module, which takes the same group.
func listBrokers(in struct {
	fx.In
	Brokers []broker.Broker `group:"fxweave.brokers"`
}) {
	for _, b := range in.Brokers {
		fmt.Printf("broker %q\n", b.Name())
	}
}
