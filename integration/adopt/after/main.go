// After is the same service with transactions, a cache, logging and tracing. Only this package differs.
package main

//go:generate go run github.com/fxweave/fxweave/cmd/fxweave scan -method Get*=query -method Place=command -method Reserve=command

import (
	"strconv"
	"time"

	"go.opentelemetry.io/otel"
	"go.uber.org/fx"
	"gorm.io/gorm"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/telemetry"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/integration/adopt/internal/orders"
	"github.com/fxweave/fxweave/integration/adopt/internal/platform"
	"github.com/fxweave/fxweave/integration/adopt/internal/stock"
	"github.com/fxweave/fxweave/integration/recipes"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/standard"
)

func main() {
	fx.New(weaving(), platform.Logger, platform.Module, stock.Module, orders.Module).Run()
}

func weaving() fx.Option {
	return fx.Options(
		fxweave.Module,
		fxweave.Decorate(Woven()...),

		standard.Module,
		fx.Decorate(recipes.AwareGORM),
		fx.Provide((*gorm.DB).DB, recipes.Slog, otel.GetTracerProvider, otel.GetMeterProvider),
		fxweave.Provide(transaction.NewSQL, telemetry.New, cacheOrders),
		fx.Supply([]handler.Answer{{Err: orders.ErrNotFound}, {Err: stock.ErrOutOfStock}}),
	)
}

func cacheOrders() cache.Factory[OrdersServiceGetArgs, orders.Order] {
	return cache.Factory[OrdersServiceGetArgs, orders.Order]{
		Key: func(a OrdersServiceGetArgs) string { return strconv.Itoa(a.ID) },
		TTL: time.Minute,
	}
}
