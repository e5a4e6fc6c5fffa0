package bus_test

import (
	"context"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type SendReceipt struct{ tags.Event[Placed] }

func (SendReceipt) Handle(_ context.Context, e Placed) error {
	fmt.Println("receipt for order", e.ID)
	return nil
}

type Ship struct{ tags.Event[Placed] }

func (Ship) Handle(_ context.Context, e Placed) error {
	fmt.Println("shipping order", e.ID)
	return nil
}

func start(opts ...fx.Option) (b *bus.Bus) {
	listeners := fxweave.Provide(func() Ship { return Ship{} }, func() SendReceipt { return SendReceipt{} })
	if err := newApp(&b, listeners, fx.Options(opts...)).Err(); err != nil {
		panic(err)
	}
	return b
}

func ExampleAsk() {
	ctx, b := context.Background(), start()

	price, err := bus.Ask[int](ctx, b, Price{Quantity: 2})

	fmt.Println(price, err)
	// Output: 500 <nil>
}

func ExampleStream() {
	ctx, b := context.Background(), start()

	for item, err := range bus.Stream[int](ctx, b, List{Count: 2}) {
		fmt.Println(item, err)
	}
	// Output:
	// 0 <nil>
	// 1 <nil>
}

// An interceptor on the bus runs once, round all the listeners.
func ExamplePublish() {
	announce := contributor.New("announce", interceptor.Hooks{
		OnBegin: func(_ context.Context, call *interceptor.Invocation) { fmt.Println(call.Handler()) },
	})
	b := start(fxweave.Contribute(contributor.OnBus(announce, contributor.For(handler.Events))))

	fmt.Println(bus.Publish(context.Background(), b, Placed{ID: 7}))
	// Output:
	// bus(bus_test.Placed)
	// receipt for order 7
	// shipping order 7
	// <nil>
}

func ExampleHandoff() {
	stamp := interceptor.Presend(func(ctx context.Context, _ *interceptor.Invocation, _ Placed) (context.Context, error) {
		fmt.Println("stamping")
		return message.WithHeader(ctx, "sender", "shop"), nil
	})
	ctx, b := context.Background(), start(fxweave.Contribute(contributor.New("stamp", stamp)))
	type envelope struct {
		headers map[string]string
		message any
	}
	channel := make(chan envelope, 1)

	err := bus.Handoff(ctx, b, Placed{ID: 7}, func(ctx context.Context, m any) error {
		channel <- envelope{message.Headers(ctx), m}
		return nil
	})

	fmt.Println("handed off:", err)

	e := <-channel
	err = bus.Deliver(message.WithHeaders(ctx, e.headers), b, e.message)

	fmt.Println("delivered:", err)
	// Output:
	// stamping
	// handed off: <nil>
	// receipt for order 7
	// shipping order 7
	// delivered: <nil>
}
