package main

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/riverqueue/queuetest"
	"github.com/fxweave/fxweave/examples/shop/catalog"
	"github.com/fxweave/fxweave/examples/shop/feed"
	"github.com/fxweave/fxweave/examples/shop/orders"
	"github.com/fxweave/fxweave/examples/shop/platform"
	"github.com/fxweave/fxweave/examples/shop/reports"
	"github.com/fxweave/fxweave/examples/shop/shipping"
	"github.com/fxweave/fxweave/examples/shop/web"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
)

func TestOrderIsShippedPublishedPushedAndReported(t *testing.T) {
	var (
		log     testlog.Log
		tracker *queuetest.Tracker
		stock   handler.ResultCommand[catalog.StockProduct, catalog.Product]
		place   handler.ResultCommand[orders.Place, orders.Receipt]
	)
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, standard.Module, riverqueue.Module, queuetest.Module,
		fx.Supply(log.Logger(), riverqueue.Config{Migrate: true, Brokers: []broker.Broker{brokertest.NewMemory("")}}),
		platform.Database(filepath.Join(t.TempDir(), "shop.db")),
		catalog.Module, orders.Module, shipping.Module, reports.Module(time.Hour), feed.Publisher, web.Module("127.0.0.1:0", token),
		fx.Populate(&tracker, &stock, &place), health.Module,
	)
	defer app.RequireStart().RequireStop()
	_, err := stock.Handle(message.WithHeader(t.Context(), message.PrincipalHeader, "admin"), catalog.StockProduct{SKU: "tea", Stock: new(int64(3))})
	require.NoError(t, err)

	var receipt orders.Receipt
	order := func(ctx context.Context) (err error) {
		receipt, err = place.Handle(ctx, orders.Place{SKU: "tea", Quantity: 2})
		return err
	}
	record, err := tracker.Run(t.Context(), order)
	require.NoError(t, err)
	assert.Contains(t, record.Handled, orders.Placed{ID: receipt.ID, SKU: "tea", Quantity: 2})
	assert.Equal(t, []any{shipping.Shipped{ID: receipt.ID, SKU: "tea", Quantity: 2}}, record.Published)
	require.Len(t, record.Pushed, 1)
	assert.Equal(t, "shipments", record.Pushed[0].Room)

	record, err = tracker.Run(t.Context(), order)
	assert.ErrorIs(t, err, catalog.ErrOutOfStock)
	assert.Equal(t, queuetest.Record{Failed: record.Failed}, record, "nothing follows from an order that failed")

	_, err = tracker.Tick(t.Context(), "report")
	require.NoError(t, err)
	assert.Contains(t, log.String(), "msg=report orders=1 unshipped=0")
}
