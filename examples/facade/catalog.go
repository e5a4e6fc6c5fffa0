package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

//go:generate go run github.com/fxweave/fxweave/cmd/fxweave facade -type Catalog

// Catalog is a repository of prices.
type Catalog interface {
	//fxweave:query
	Price(ctx context.Context, sku string) (cents int, err error)

	// Reprice sets all the prices, or none.
	//
	//fxweave:command
	//fxweave:tags LogExecutionTime
	Reprice(ctx context.Context, prices ...Price) error
}

// Price is the price of one product.
type Price struct {
	SKU   string
	Cents int
}

func newPriceCache() cache.Factory[CatalogPriceArgs, int] {
	return cache.Factory[CatalogPriceArgs, int]{Key: func(a CatalogPriceArgs) string { return a.SKU }, TTL: time.Minute}
}

type sqlCatalog struct {
	db    *sql.DB
	cache *cache.Cache
}

func newCatalog(db *sql.DB, c *cache.Cache) Catalog { return &sqlCatalog{db, c} }

func (c *sqlCatalog) Price(ctx context.Context, sku string) (cents int, err error) {
	fmt.Println("  reading", sku, "from the database")
	err = transaction.SQL(ctx, c.db).QueryRowContext(ctx, `SELECT cents FROM prices WHERE sku = ?`, sku).Scan(&cents)
	return cents, err
}

func (c *sqlCatalog) Reprice(ctx context.Context, prices ...Price) error {
	for _, p := range prices {
		if p.Cents <= 0 {
			return fmt.Errorf("%s cannot be free", p.SKU)
		}
		_, err := transaction.SQL(ctx, c.db).ExecContext(ctx, `REPLACE INTO prices VALUES (?, ?)`, p.SKU, p.Cents)
		if err = errors.Join(err, cache.Invalidate(ctx, c.cache, CatalogPriceArgs{SKU: p.SKU})); err != nil {
			return err
		}
	}
	return nil
}
