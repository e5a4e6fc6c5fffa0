package riverqueue_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type SendReceipt struct{ Order int }

func (SendReceipt) MessageName() string { return "order.send-receipt" }

type SendReceiptHandler struct {
	tags.Command[SendReceipt]
	tags.Async // a call queues the message
	tags.Inbox // each message id is handled once
	mailer     Mailer
}

// Mailer stands for a mail server.
type Mailer chan<- string

func (*SendReceiptHandler) QueueName() string { return "mail" }

func (h *SendReceiptHandler) Handle(ctx context.Context, c SendReceipt) error {
	h.mailer <- fmt.Sprintf("receipt for order %d, from a %v", c.Order, message.OriginOf(ctx))
	return nil
}

type Checkout struct {
	Order    int
	Declined bool
}

type CheckoutHandler struct {
	tags.Command[Checkout]
	receipts handler.Command[SendReceipt]
}

func (h *CheckoutHandler) Handle(ctx context.Context, c Checkout) error {
	if err := h.receipts.Handle(ctx, SendReceipt{c.Order}); err != nil {
		return err
	}
	if c.Declined {
		return errors.New("card declined") // and no receipt goes out
	}
	return nil
}

func NewCheckoutHandler(receipts handler.Command[SendReceipt]) *CheckoutHandler {
	return &CheckoutHandler{receipts: receipts}
}

func NewSendReceiptHandler(sent chan string) *SendReceiptHandler {
	return &SendReceiptHandler{mailer: sent}
}

func openDB(lc fx.Lifecycle) (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	lc.Append(fx.StopHook(db.Close))
	return db, nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx, sent := context.Background(), make(chan string, 1)
	var checkout handler.Command[Checkout]

	app := fx.New(
		fxweave.Module,
		riverqueue.Module,
		fx.Supply(riverqueue.Config{Migrate: true}),
		fxweave.Provide(openDB, transaction.NewSQL, riverqueue.SQLite),
		fxweave.Provide(NewCheckoutHandler, NewSendReceiptHandler),

		fx.Supply(sent), fx.Populate(&checkout), fx.NopLogger,
	)
	check(app.Start(ctx))
	fmt.Println(checkout.Handle(ctx, Checkout{Order: 1, Declined: true}))
	check(checkout.Handle(ctx, Checkout{Order: 2}))
	fmt.Println(<-sent)
	check(app.Stop(ctx))
	// Output:
	// card declined
	// receipt for order 2, from a worker
}

func ExampleQueue_DeadLetters() {
	ctx := context.Background()
	var q *riverqueue.Queue
	attempts, delivered := 0, make(chan string, 1) // the handler must not wait while it holds the only connection
	app := fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, fx.Populate(&q),
		fx.Supply(riverqueue.Config{Migrate: true, Attempts: 1}, slog.New(slog.DiscardHandler)),
		fxweave.Provide(openDB, transaction.NewSQL, riverqueue.SQLite),
		provide(handle(func(_ context.Context, c Ship) error {
			if attempts++; attempts == 1 {
				return errors.New("the carrier is down")
			}
			delivered <- c.Order
			return nil
		})))
	check(app.Start(ctx))
	check(q.Enqueue(ctx, Ship{Order: "A-1"}))

	replayAll := func() error {
		for dead, err := range q.DeadLetters(ctx) {
			if err != nil {
				return err
			}
			fmt.Println(dead.Messages[0].Name, "failed:", dead.Error)
			if err := q.Replay(ctx, dead.ID); err != nil {
				return err
			}
		}
		return nil
	}

	for order := ""; order == ""; {
		select {
		case order = <-delivered:
			fmt.Println("shipped", order)
		case <-time.After(50 * time.Millisecond):
			check(replayAll())
		}
	}
	check(app.Stop(ctx))
	// Output:
	// order.ship failed: the carrier is down
	// shipped A-1
}

func ExampleSchedule() {
	berlin, err := time.LoadLocation("Europe/Berlin")
	check(err)

	config := riverqueue.Config{Schedules: []riverqueue.Schedule{
		{Name: "weekly-shipment", Cron: "30 6 * * MON", Location: berlin, CatchUp: true, Message: Ship{Order: "standing"}},
		{Name: "samples", Every: 15 * time.Minute, Message: Ship{Order: "sample"}},
	}}

	for _, s := range config.Schedules {
		fmt.Println(s.Next(time.Date(2026, 7, 1, 12, 5, 0, 0, time.UTC)))
	}
	// Output:
	// 2026-07-06 06:30:00 +0200 CEST <nil>
	// 2026-07-01 12:15:00 +0000 UTC <nil>
}
