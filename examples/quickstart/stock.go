package main

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

type ReserveStock struct {
	SKU      string
	Quantity int
}

type ReserveStockHandler struct {
	tags.Command[ReserveStock]
	db    *sql.DB
	cache *cache.Cache
}

func NewReserveStockHandler(db *sql.DB, c *cache.Cache) *ReserveStockHandler {
	return &ReserveStockHandler{db: db, cache: c}
}

func (h *ReserveStockHandler) Handle(ctx context.Context, c ReserveStock) error {
	var left int
	err := transaction.SQL(ctx, h.db).QueryRowContext(ctx,
		`UPDATE products SET stock = stock - ? WHERE sku = ? RETURNING stock`, c.Quantity, c.SKU).Scan(&left)
	if err != nil {
		return fmt.Errorf("reserve %q: %w", c.SKU, err)
	}
	return cache.Invalidate(ctx, h.cache, GetStock{SKU: c.SKU}) // takes effect on commit
}

type GetStock struct{ SKU string }

type GetStockHandler struct {
	tags.Query[GetStock, int]
	db *sql.DB
}

func NewGetStockHandler(db *sql.DB) *GetStockHandler { return &GetStockHandler{db: db} }

func (h *GetStockHandler) Handle(ctx context.Context, q GetStock) (stock int, err error) {
	fmt.Println("(reading the database)")
	err = transaction.SQL(ctx, h.db).QueryRowContext(ctx, `SELECT stock FROM products WHERE sku = ?`, q.SKU).Scan(&stock)
	return stock, err
}

// NewStockCacheFactory is all that it takes to cache GetStock.
func NewStockCacheFactory() cache.Factory[GetStock, int] {
	return cache.Factory[GetStock, int]{Key: func(q GetStock) string { return q.SKU }, TTL: time.Minute}
}
