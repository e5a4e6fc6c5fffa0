// Adopt adds transactions and timing to an existing application, package orders,
// without changing a line of it.
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"

	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/examples/adopt/orders"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func main() {
	app := fx.New(
		// The application as it was.
		fx.Module("orders", fx.Provide(orders.NewPlacer, orders.NewReserver, orders.NewCounter)),
		fx.Provide(openDB),

		// What adopting adds.
		fxweave.Module,
		fx.Decorate(transaction.Aware),
		fxweave.Provide(transaction.NewSQL, timing.New),
		fxweave.Decorate(
			container.Command[orders.Placer](),
			container.Command[orders.Reserver](),
			container.Query[orders.Counter](),
		),

		fx.Invoke(tour),
		fx.NopLogger,
	)
	ctx := context.Background()
	if err := errors.Join(app.Start(ctx), app.Stop(ctx)); err != nil {
		log.Fatal(err)
	}
}

func tour(plan *contributor.Plan, place orders.Placer, count orders.Counter) error {
	ctx := context.Background()
	fmt.Println(plan)
	for _, quantity := range []int{2, 99} {
		outcome := place.Handle(ctx, orders.Place{Quantity: quantity})
		placed, err := count.Handle(ctx, orders.Count{})
		if err != nil {
			return err
		}
		fmt.Printf("ordering %d: error: %v, orders: %d\n", quantity, outcome, placed)
	}
	return nil
}

func openDB(lc fx.Lifecycle) (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection to :memory: is a database of its own
	lc.Append(fx.StopHook(db.Close))
	_, err = db.ExecContext(context.Background(), `
		CREATE TABLE orders (quantity INTEGER NOT NULL);
		CREATE TABLE stock (units INTEGER NOT NULL);
		INSERT INTO stock VALUES (5);`)
	return db, err
}
