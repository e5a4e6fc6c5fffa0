package catalog

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

// ErrUnknownProduct is the error for a SKU that has never been stocked.
const ErrUnknownProduct = handler.Refusal("there is no such product")

// SKU identifies a product.
type SKU string

// Validate allows any short line of text.
func (s SKU) Validate() error {
	if s == "" || len(s) > 200 || !utf8.ValidString(string(s)) || strings.ContainsFunc(string(s), unicode.IsControl) {
		return handler.Refusal("sku must be 1 to 200 bytes of text, on one line")
	}
	return nil
}

// Product is what is on offer.
type Product struct {
	SKU   SKU   `json:"sku"`
	Stock int64 `json:"stock"`
}

// StockProduct adds a product, or sets the stock of one that exists.
type StockProduct struct {
	SKU   SKU    `json:"sku"`
	Stock *int64 `json:"stock"` // a pointer, since a stock that is missing or null is not a stock of 0
}

// Validate is called before the handler.
func (c StockProduct) Validate() error {
	if c.Stock == nil {
		return handler.Refusal("stock is missing: send a number, 0 or more")
	}
	if *c.Stock < 0 {
		return handler.Refusal("stock must be 0 or more")
	}
	return c.SKU.Validate()
}

type stockProductHandler struct {
	tags.ResultCommand[StockProduct, Product]
	tags.Inbox
	db transaction.Querier
}

func newStockProductHandler(db transaction.Querier) *stockProductHandler {
	return &stockProductHandler{db: db}
}

func (*stockProductHandler) Requirements() []string { return []string{"admin"} }

func (h *stockProductHandler) Handle(ctx context.Context, c StockProduct) (Product, error) {
	_, err := h.db.ExecContext(ctx, `INSERT INTO products VALUES ($1, $2) ON CONFLICT (sku) DO UPDATE SET stock = excluded.stock`, c.SKU, *c.Stock)
	return Product{SKU: c.SKU, Stock: *c.Stock}, err
}

// GetProduct asks for one product.
type GetProduct struct {
	SKU SKU `path:"sku"`
}

// Validate is called before the handler.
func (q GetProduct) Validate() error { return q.SKU.Validate() }

type getProductHandler struct {
	tags.Query[GetProduct, Product]
	tags.Public
	db transaction.Querier
}

func newGetProductHandler(db transaction.Querier) *getProductHandler {
	return &getProductHandler{db: db}
}

func (h *getProductHandler) Handle(ctx context.Context, q GetProduct) (Product, error) {
	p := Product{SKU: q.SKU}
	err := h.db.QueryRowContext(ctx, `SELECT stock FROM products WHERE sku = $1`, q.SKU).Scan(&p.Stock)
	if errors.Is(err, sql.ErrNoRows) {
		return Product{}, ErrUnknownProduct
	}
	return p, err
}
