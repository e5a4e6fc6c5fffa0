package brokertest_test

import (
	"context"
	"fmt"
	"log"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
)

func ExampleMemory() {
	ctx, b, got := context.Background(), brokertest.NewMemory(""), make(chan string)
	stop, err := b.Consume(ctx, "order.placed", func(_ context.Context, m broker.Message) error {
		got <- string(m.Data)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.Publish(ctx, broker.Message{ID: "1", Name: "order.placed", Data: []byte(`{"sku":"tea"}`)}))
	fmt.Println(<-got)
	fmt.Println(stop(ctx))
	// Output:
	// <nil>
	// {"sku":"tea"}
	// <nil>
}
