package catalog

import (
	"context"
	"database/sql"
	"errors"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// ErrOutOfStock is the error for a reservation of more than is left.
const ErrOutOfStock = handler.Refusal("there is not enough in stock")

// ReserveStock takes items out of stock.
type ReserveStock struct {
	SKU      SKU
	Quantity int64
}

// Validate is called before the handler, on nested calls too.
func (c ReserveStock) Validate() error {
	if c.Quantity < 1 {
		return handler.Refusal("quantity must be 1 or more")
	}
	return c.SKU.Validate()
}

type reserveStockHandler struct {
	tags.Command[ReserveStock]
	tags.Public
	db       transaction.Querier
	products handler.Query[GetProduct, Product]
}

func newReserveStockHandler(db transaction.Querier, products handler.Query[GetProduct, Product]) *reserveStockHandler {
	return &reserveStockHandler{db: db, products: products}
}

// Handle checks and takes in one statement, so racing orders cannot oversell.
func (h *reserveStockHandler) Handle(ctx context.Context, c ReserveStock) error {
	var left int64
	err := h.db.QueryRowContext(ctx, `UPDATE products SET stock = stock - $2 WHERE sku = $1 AND stock >= $2 RETURNING stock`, c.SKU, c.Quantity).Scan(&left)
	if !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	if _, err := h.products.Handle(ctx, GetProduct{SKU: c.SKU}); err != nil {
		return err
	}
	return ErrOutOfStock
}
