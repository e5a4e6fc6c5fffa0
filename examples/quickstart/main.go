// Quickstart places orders on an in-memory SQLite database: first with a plain service, and then with
// handlers. Neither holds any transaction, cache or timing code.
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

//go:generate go run github.com/fxweave/fxweave/cmd/fxweave scan -method Place=command

func main() {
	ctx := context.Background()
	fmt.Println("== An existing service is given a card that is declined")
	err := errors.Join(
		placeDeclined(ctx, "without fxweave"),
		placeDeclined(ctx, "with fxweave",
			fxweave.Module,
			fxweave.Decorate(Woven()...),        // the proxies that "fxweave scan" has written
			fx.Decorate(transaction.Aware),      // your *sql.DB joins the transaction of its context
			fxweave.Provide(transaction.NewSQL), // each command gets a transaction
		),
		tourHandlers(ctx),
	)
	if err != nil {
		log.Fatal(err)
	}
}

func placeDeclined(ctx context.Context, label string, weaving ...fx.Option) error {
	var service Orders
	var db *sql.DB
	app := fx.New(fx.Options(weaving...), fx.Provide(openDB, NewOrders), fx.Populate(&service, &db), fx.NopLogger)
	if err := app.Start(ctx); err != nil {
		return err
	}
	failure := service.Place(ctx, "tea", "declined")
	var rows int
	err := db.QueryRowContext(ctx, `SELECT count(*) FROM orders`).Scan(&rows)
	fmt.Printf("%s: %v, rows in orders: %d\n", label, failure, rows)
	return errors.Join(err, app.Stop(ctx))
}
