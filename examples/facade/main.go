// Facade puts a repository with several methods under the contributors: its read is
// cached, and its write has a transaction.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"log"

	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func main() {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()      //nolint:errcheck // it is in memory
	db.SetMaxOpenConns(1) // each connection to :memory: is a database of its own

	app := fx.New(
		fxweave.Module,
		fxweave.Provide(transaction.NewSQL, cache.New, timing.New, newPriceCache),
		fx.Provide(newCatalog),
		fxweave.Decorate(WeaveCatalog()),

		fx.Supply(db), fx.Invoke(tour), fx.NopLogger,
	)
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
}

func tour(catalog Catalog, db *sql.DB, plan *contributor.Plan) error {
	ctx := context.Background()
	if _, err := db.ExecContext(ctx, `CREATE TABLE prices (sku TEXT PRIMARY KEY, cents INTEGER NOT NULL)`); err != nil {
		return err
	}
	fmt.Println(plan)
	for _, prices := range [][]Price{
		{{"tea", 250}},
		{{"tea", 300}, {"coffee", 0}}, // the first is rolled back with the second
		{{"tea", 275}},
	} {
		fmt.Printf("reprice %v: error %v\n", prices, catalog.Reprice(ctx, prices...))
		for range 2 {
			cents, err := catalog.Price(ctx, "tea")
			if err != nil {
				return err
			}
			fmt.Println("  tea costs", cents)
		}
	}
	return nil
}
