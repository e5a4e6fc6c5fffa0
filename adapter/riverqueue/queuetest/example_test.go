package queuetest_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"time"

	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/riverqueue/queuetest"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

type (
	Ship    struct{ Order string }
	Shipped struct{ Order string }
	AskHow  struct{ Order string }
)

func (Ship) MessageName() string    { return "order.ship" }
func (Shipped) MessageName() string { return "order.shipped" }
func (AskHow) MessageName() string  { return "order.ask-how" }

func newShipHandler(q *riverqueue.Queue) tags.CommandFunc[Ship] {
	return func(ctx context.Context, c Ship) error {
		if err := q.Publish(ctx, Shipped(c)); err != nil {
			return err
		}
		return q.EnqueueAfter(ctx, 72*time.Hour, AskHow(c))
	}
}

func askHow(context.Context, AskHow) error { return nil }

func openInMemory(lc fx.Lifecycle) (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err == nil {
		db.SetMaxOpenConns(1)
		lc.Append(fx.StopHook(db.Close))
	}
	return db, err
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	var queue *riverqueue.Queue
	var tracker *queuetest.Tracker
	app := fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, queuetest.Module,
		fx.Supply(riverqueue.Config{Migrate: true, Brokers: []broker.Broker{brokertest.NewMemory("")}}),
		fxweave.Provide(openInMemory, transaction.NewSQL, riverqueue.SQLite),
		fxweave.Provide(newShipHandler, tags.CommandFunc[AskHow](askHow)),
		fx.Populate(&queue, &tracker),
	)
	check(app.Start(ctx))

	record, err := tracker.Run(ctx, func(ctx context.Context) error { return queue.Enqueue(ctx, Ship{"A-1"}) })
	check(err)
	fmt.Printf("handled %T, published %T, delayed %T\n", record.Handled[0], record.Published[0], record.Delayed[0])

	record, err = tracker.ReleaseDelayed(ctx) // three days later
	check(err)
	fmt.Printf("handled %#v\n", record.Handled[0])

	check(app.Stop(ctx))
	// Output:
	// handled queuetest_test.Ship, published queuetest_test.Shipped, delayed queuetest_test.AskHow
	// handled queuetest_test.AskHow{Order:"A-1"}
}
