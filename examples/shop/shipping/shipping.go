// Package shipping makes one shipment for each order, in a worker.
package shipping

import (
	"context"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/examples/shop/orders"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// Module provides the listener that ships.
var Module = fx.Module("shipping", fxweave.Provide(newShipper))

// Shipped is published for each shipment.
type Shipped orders.Placed

// MessageName is what browsers and other services know it by.
func (Shipped) MessageName() string { return "order.shipped" }

type shipper struct {
	tags.Event[orders.Placed]
	tags.Public
	tags.Async // queued with the order, and retried until it succeeds
	tags.Inbox // once, although a killed worker's message comes again
	db         transaction.Querier
	events     *bus.Bus
}

func newShipper(db transaction.Querier, events *bus.Bus) *shipper {
	return &shipper{db: db, events: events}
}

func (s *shipper) Handle(ctx context.Context, order orders.Placed) error {
	if _, err := s.db.ExecContext(ctx, `INSERT INTO shipments VALUES ($1)`, order.ID); err != nil {
		return err
	}
	return bus.Publish(ctx, s.events, Shipped(order))
}
