// Package catalog keeps the products and their stock.
package catalog

import (
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/cache"
)

// Module provides the handlers, and says what is cached and what changes that.
var Module = fx.Module("catalog", fxweave.Provide(
	newStockProductHandler, newGetProductHandler, newReserveStockHandler,
	cacheProducts, invalidateOnStock, invalidateOnReserve,
))

// The TTL bounds how long Redis can be wrong if a process dies between a commit and its invalidation.
func cacheProducts() cache.Factory[GetProduct, Product] {
	return cache.Factory[GetProduct, Product]{Key: func(q GetProduct) string { return string(q.SKU) }, TTL: 10 * time.Second}
}

func invalidateOnStock() cache.Invalidation[StockProduct, GetProduct] {
	return cache.Invalidation[StockProduct, GetProduct]{Query: func(c StockProduct) GetProduct { return GetProduct{SKU: c.SKU} }}
}

func invalidateOnReserve() cache.Invalidation[ReserveStock, GetProduct] {
	return cache.Invalidation[ReserveStock, GetProduct]{Query: func(c ReserveStock) GetProduct { return GetProduct{SKU: c.SKU} }}
}
