// Dig moves money between accounts, wired with bare dig instead of Fx.
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"

	"go.uber.org/dig"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	c := dig.New()
	if err := container.Provide(c, openDB, transaction.NewSQL, NewTransferHandler, NewPostHandler, NewBalanceHandler); err != nil {
		return err
	}
	audited := contributor.New("audit", interceptor.Func(audit), contributor.For(handler.Commands))
	if err := container.Contribute(c, audited); err != nil {
		return err
	}
	if err := container.Seal(c); err != nil {
		return err
	}
	return c.Invoke(tour)
}

// audit sees each Transfer but not the Posts in it, which are nested.
func audit(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	err := next(ctx, call)
	fmt.Printf("audit: %T%+[1]v, error: %v\n", call.Message(), err)
	return err
}

func tour(db *sql.DB, plan *contributor.Plan, transfer handler.Command[Transfer], balance handler.Query[Balance, int]) (err error) {
	defer func() { err = errors.Join(err, db.Close()) }()
	ctx := context.Background()
	fmt.Println(plan)
	for _, amount := range []int{30, 500} {
		if err := transfer.Handle(ctx, Transfer{From: "checking", To: "savings", Amount: amount}); err != nil && !errors.Is(err, errOverdrawn) {
			return err
		}
		savings, err := balance.Handle(ctx, Balance{Account: "savings"})
		if err != nil {
			return err
		}
		fmt.Println("savings:", savings)
	}
	return nil
}

func openDB() (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection to :memory: is a database of its own
	_, err = db.ExecContext(context.Background(), `
		CREATE TABLE accounts (name TEXT PRIMARY KEY, balance INTEGER NOT NULL);
		INSERT INTO accounts VALUES ('checking', 100), ('savings', 0);`)
	return db, err
}
