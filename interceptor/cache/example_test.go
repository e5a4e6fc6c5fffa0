package cache_test

import (
	"context"
	"fmt"
	"strconv"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type (
	ListOrders struct{ Page int }
	PlaceOrder struct{}

	ListOrdersHandler struct{ tags.Query[ListOrders, string] }
	PlaceOrderHandler struct{ tags.Command[PlaceOrder] }
)

func (ListOrdersHandler) Handle(ctx context.Context, q ListOrders) (string, error) {
	fmt.Println("loading page", q.Page, "for", tenantOf(ctx))
	return "", nil
}

func (PlaceOrderHandler) Handle(context.Context, PlaceOrder) error { return nil }

func NewOrderPages() cache.Factory[ListOrders, string] {
	return cache.Factory[ListOrders, string]{
		Key:     func(q ListOrders) string { return strconv.Itoa(q.Page) },
		Headers: []string{"tenant"},
		Tags:    func(ctx context.Context, _ ListOrders) []string { return []string{"orders of " + tenantOf(ctx)} },
	}
}

func NewOrderInvalidation() cache.Invalidation[PlaceOrder, ListOrders] {
	return cache.Invalidation[PlaceOrder, ListOrders]{
		Tags: func(ctx context.Context, _ PlaceOrder) []string { return []string{"orders of " + tenantOf(ctx)} },
	}
}

// Each tenant has its own pages, and an order removes only those of its tenant.
func ExampleFactory() {
	fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(cache.New, NewOrderPages, NewOrderInvalidation,
			func() ListOrdersHandler { return ListOrdersHandler{} }, func() PlaceOrderHandler { return PlaceOrderHandler{} }),
		fx.Invoke(func(b *bus.Bus) {
			north := message.WithHeader(context.Background(), "tenant", "north")
			south := message.WithHeader(context.Background(), "tenant", "south")
			for range 2 {
				_, _ = bus.Ask[string](north, b, ListOrders{Page: 1})
				_, _ = bus.Ask[string](south, b, ListOrders{Page: 1})
				_ = bus.Send(north, b, PlaceOrder{})
			}
		}))
	// Output:
	// loading page 1 for north
	// loading page 1 for south
	// loading page 1 for north
}
