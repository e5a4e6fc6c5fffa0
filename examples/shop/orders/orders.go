// Package orders takes orders.
package orders

import (
	"context"
	"crypto/rand"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/examples/shop/catalog"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// Module provides the handler of [Place].
var Module = fx.Module("orders", fxweave.Provide(newPlaceHandler))

// Place orders a product.
type Place struct {
	SKU      catalog.SKU `json:"sku"`
	Quantity int64       `json:"quantity"`
}

// Receipt is the answer to [Place].
type Receipt struct {
	ID string `json:"id"`
}

// Placed is published for each order.
type Placed struct {
	ID       string      `json:"id"`
	SKU      catalog.SKU `json:"sku"`
	Quantity int64       `json:"quantity"`
}

// MessageName is what it is stored under.
func (Placed) MessageName() string { return "order.placed" }

type placeHandler struct {
	tags.ResultCommand[Place, Receipt]
	tags.Public
	tags.Inbox // a repeated Idempotency-Key gets the first receipt
	db         transaction.Querier
	reserve    handler.Command[catalog.ReserveStock]
	events     *bus.Bus
}

func newPlaceHandler(db transaction.Querier, reserve handler.Command[catalog.ReserveStock], events *bus.Bus) *placeHandler {
	return &placeHandler{db: db, reserve: reserve, events: events}
}

func (h *placeHandler) Handle(ctx context.Context, c Place) (Receipt, error) {
	if err := h.reserve.Handle(ctx, catalog.ReserveStock(c)); err != nil {
		return Receipt{}, err
	}
	id := rand.Text()
	if _, err := h.db.ExecContext(ctx, `INSERT INTO orders VALUES ($1, $2, $3)`, id, c.SKU, c.Quantity); err != nil {
		return Receipt{}, err
	}
	return Receipt{id}, bus.Publish(ctx, h.events, Placed{id, c.SKU, c.Quantity})
}
