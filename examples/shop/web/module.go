// Package web is the shop's HTTP API, its page, and the WebSocket that keeps that live.
package web

import (
	"errors"
	"log/slog"
	"net/http"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/examples/shop/catalog"
	"github.com/fxweave/fxweave/examples/shop/orders"
	"github.com/fxweave/fxweave/examples/shop/reports"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/standard"
)

// Module serves on addr.
func Module(addr, adminToken string) fx.Option {
	return fx.Module("web",
		httpapi.Module, httpapi.ServerModule, wshub.Module,
		fx.Supply(
			httpapi.ServerConfig{Addr: addr},
			httpapi.Config{Authenticate: byToken(adminToken), Problems: problemOf},
			wshub.Config{AuthorizeJoin: onlyShipments},
		),
		standard.Configure(adminPolicy()),
		fxweave.Provide(newPusher),
		fx.Invoke(mountAPI, mountPage, mountProbes, mountConsole(adminToken), logAddress),
	)
}

type handlers struct {
	fx.In
	Stock   handler.ResultCommand[catalog.StockProduct, catalog.Product]
	Product handler.Query[catalog.GetProduct, catalog.Product]
	Place   handler.ResultCommand[orders.Place, orders.Receipt]
	Stats   handler.Query[reports.GetStats, reports.Stats]
}

func mountAPI(mux *http.ServeMux, api *httpapi.API, h handlers) {
	mux.Handle("POST /products", httpapi.ResultCommand(api, h.Stock).Status(http.StatusCreated))
	mux.Handle("GET /products/{sku...}", httpapi.Query(api, h.Product))
	mux.Handle("POST /orders", httpapi.ResultCommand(api, h.Place).Status(http.StatusCreated))
	mux.Handle("GET /stats", httpapi.Query(api, h.Stats))
}

func mountProbes(mux *http.ServeMux, probes *health.Probes) {
	mux.Handle("GET /livez", probes.Live())
	mux.Handle("GET /readyz", probes.Ready())
}

func problemOf(err error) *httpapi.Problem {
	switch {
	case errors.Is(err, catalog.ErrUnknownProduct):
		return &httpapi.Problem{Status: http.StatusNotFound, Detail: catalog.ErrUnknownProduct.Error()}
	case errors.Is(err, catalog.ErrOutOfStock):
		return &httpapi.Problem{Status: http.StatusConflict, Detail: catalog.ErrOutOfStock.Error()}
	}
	return nil
}

func logAddress(lc fx.Lifecycle, server *httpapi.Server, logger *slog.Logger) {
	lc.Append(fx.StartHook(func() { logger.Info("the shop is open", "url", "http://"+server.Addr().String()) }))
}
