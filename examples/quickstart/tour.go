package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// tourHandlers runs an application that is written for fxweave, with one handler for each command and query.
func tourHandlers(ctx context.Context) error {
	var s shop
	app := fx.New(
		fxweave.Module,
		fxweave.Provide(openDB, transaction.NewSQL, cache.New, timing.New),
		fxweave.Provide(NewPlaceOrderHandler, NewSaveOrderHandler, NewReserveStockHandler, NewChargeCardHandler),
		fxweave.Provide(NewGetStockHandler, NewStockCacheFactory),
		fx.Supply(slog.New(slog.NewTextHandler(os.Stderr, nil))),
		fx.Populate(&s),
		fx.NopLogger,
	)
	if err := app.Start(ctx); err != nil {
		return err
	}
	return errors.Join(s.tour(ctx), app.Stop(ctx))
}

// shop is what an HTTP server would be injected with.
type shop struct {
	fx.In
	Plan  *contributor.Plan
	Place handler.Command[PlaceOrder]
	Stock handler.Query[GetStock, int]
	DB    *sql.DB
}

func (s shop) tour(ctx context.Context) error {
	fmt.Printf("\n== The plan of an application with handlers\n%v", s.Plan)

	fmt.Println("\n== An order: three nested commands, one transaction")
	if err := s.Place.Handle(ctx, PlaceOrder{SKU: "tea", Quantity: 2, Card: "good"}); err != nil {
		return err
	}
	if err := s.printRows(ctx); err != nil {
		return err
	}

	fmt.Println("\n== A declined card: the order and the reservation are rolled back")
	err := s.Place.Handle(ctx, PlaceOrder{SKU: "tea", Quantity: 3, Card: "declined"})
	if !errors.Is(err, errDeclined) {
		return errors.Join(errors.New("the card was not declined"), err)
	}
	fmt.Println("error:", err)
	if err := s.printRows(ctx); err != nil {
		return err
	}

	fmt.Println("\n== The same query twice: the second is a cache hit")
	for range 2 {
		stock, err := s.Stock.Handle(ctx, GetStock{SKU: "tea"})
		if err != nil {
			return err
		}
		fmt.Println("tea in stock:", stock)
	}
	return nil
}

func (s shop) printRows(ctx context.Context) error {
	var orders, payments, stock int
	err := s.DB.QueryRowContext(ctx, `SELECT
		(SELECT count(*) FROM orders), (SELECT count(*) FROM payments), (SELECT sum(stock) FROM products)`,
	).Scan(&orders, &payments, &stock)
	if err != nil {
		return err
	}
	fmt.Printf("orders: %d, payments: %d, stock: %d\n", orders, payments, stock)
	return nil
}
