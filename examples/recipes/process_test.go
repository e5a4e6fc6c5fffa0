package recipes_test

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/tags"
)

type (
	Open   struct{ Order string }
	Paid   struct{ Order string }
	Expire struct{ Order string }
)

func (Open) MessageName() string   { return "order.open" }
func (Paid) MessageName() string   { return "order.paid" }
func (Expire) MessageName() string { return "order.expire" }

// process is the state of each order, in a row, and the three steps that change it.
type process struct {
	db    *sql.DB
	queue *riverqueue.Queue
}

func (p process) open(ctx context.Context, c Open) error {
	if _, err := p.db.ExecContext(ctx, `INSERT INTO orders VALUES (?, 'open')`, c.Order); err != nil {
		return err
	}
	return p.queue.EnqueueWith(ctx, Expire(c), riverqueue.EnqueueOptions{Delay: 30 * time.Minute, Key: c.Order})
}

func (p process) paid(ctx context.Context, e Paid) error {
	if _, err := p.queue.Cancel(ctx, Expire{}, e.Order); err != nil {
		return err
	}
	_, err := p.db.ExecContext(ctx, `UPDATE orders SET state = CASE state WHEN 'open' THEN 'paid' ELSE 'to refund' END WHERE id = ?`, e.Order)
	return err
}

func (p process) expire(ctx context.Context, c Expire) error {
	_, err := p.db.ExecContext(ctx, `UPDATE orders SET state = 'expired' WHERE id = ? AND state = 'open'`, c.Order)
	return err
}

// step takes each message once.
type step[M any] struct {
	tags.CommandFunc[M]
	tags.Inbox
}

func newOpen(p process) step[Open]     { return step[Open]{CommandFunc: p.open} }
func newPaid(p process) step[Paid]     { return step[Paid]{CommandFunc: p.paid} }
func newExpire(p process) step[Expire] { return step[Expire]{CommandFunc: p.expire} }

func Example_processWithATimeout() {
	newProcess := func(db *sql.DB, queue *riverqueue.Queue) process { return process{db, queue} }
	a, stop := start(`CREATE TABLE orders (id TEXT PRIMARY KEY, state TEXT)`, newProcess, newOpen, newPaid, newExpire)
	defer stop()
	ctx := context.Background()
	for _, order := range []string{"in time", "late", "never"} {
		a.enqueue(ctx, Open{order})
	}
	for range 2 { // the payment provider repeats itself
		check(bus.Send(riverqueue.WithMessageID(ctx, "payment 1"), a.Bus, Paid{"in time"}))
	}

	record, err := a.Tracker.ReleaseDelayed(ctx) // half an hour passes
	check(err)
	fmt.Println("timeouts:", len(record.Handled))
	check(bus.Send(riverqueue.WithMessageID(ctx, "payment 2"), a.Bus, Paid{"late"}))

	var states string
	check(a.DB.QueryRowContext(ctx, `SELECT group_concat(id || ': ' || state, char(10) ORDER BY id) FROM orders`).Scan(&states))
	fmt.Println(states)
	// Output:
	// timeouts: 2
	// in time: paid
	// late: to refund
	// never: expired
}
