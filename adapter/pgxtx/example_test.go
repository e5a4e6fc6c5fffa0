package pgxtx_test

import (
	"context"
	"fmt"
	"log"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/tags"
)

type SaveOrder struct{ SKU string }

func newSaveOrder(db pgxtx.Querier) tags.CommandFunc[SaveOrder] {
	return func(ctx context.Context, c SaveOrder) error {
		_, err := db.Exec(ctx, `INSERT INTO orders (sku) VALUES ($1)`, c.SKU) // in the command's transaction
		return err
	}
}

func Example() {
	pool, err := pgxpool.New(context.Background(), "postgres://shop@db.example/shop") // it connects on first use
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()
	app := fx.New(fx.NopLogger, fxweave.Module, fx.Supply(pool),
		fxweave.Provide(pgxtx.New, pgxtx.NewQuerier, newSaveOrder),
		fx.Invoke(func(plan *contributor.Plan) { fmt.Print(plan) }))
	fmt.Println("error:", app.Err())
	// Output:
	// pgxtx_test.newSaveOrder: command pgxtx_test.SaveOrder
	//   outermost: transaction
	//   nested:    transaction
	// error: <nil>
}
