package transaction_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

type (
	Checkout    struct{}
	ApplyCoupon struct{}
)

type CheckoutHandler struct {
	tags.Command[Checkout]
	coupon handler.Command[ApplyCoupon]
}

func (*CheckoutHandler) TransactionOptions() sql.TxOptions {
	return sql.TxOptions{Isolation: sql.LevelSerializable}
}

func (h *CheckoutHandler) Handle(ctx context.Context, _ Checkout) error {
	err := transaction.Savepoint(ctx, func(ctx context.Context) error {
		return h.coupon.Handle(ctx, ApplyCoupon{})
	})
	if err != nil {
		fmt.Println("going on at full price:", err)
	}
	transaction.AfterCommit(ctx, func(context.Context) error {
		fmt.Println("sending the receipt")
		return nil
	})
	return nil
}

type CouponHandler struct{ tags.Command[ApplyCoupon] }

func (CouponHandler) Handle(context.Context, ApplyCoupon) error { return errors.New("expired") }

func ExampleAware() {
	pool, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		panic(err)
	}
	pool.SetMaxOpenConns(1)
	ctx, db := context.Background(), transaction.Aware(pool)
	defer db.Close() //nolint:errcheck // it is in memory
	if _, err := db.ExecContext(ctx, `CREATE TABLE orders (sku TEXT)`); err != nil {
		panic(err)
	}

	fmt.Println(transaction.Run(ctx, transaction.SQLManager(db), nil, func(ctx context.Context) error {
		_, err := db.ExecContext(ctx, `INSERT INTO orders VALUES ('tea')`) // in the transaction of ctx
		return errors.Join(err, errors.New("card declined"))
	}))

	var orders int
	err = db.QueryRowContext(ctx, `SELECT count(*) FROM orders`).Scan(&orders)
	fmt.Println("orders:", orders, err)
	// Output:
	// card declined
	// orders: 0 <nil>
}

func ExampleSavepoint() {
	app := fx.New(fxweave.Module, fx.NopLogger,
		fxweave.Provide(
			func() (*sql.DB, error) { return sql.Open("sqlite", ":memory:") },
			transaction.NewSQL,
			func(coupon handler.Command[ApplyCoupon]) *CheckoutHandler { return &CheckoutHandler{coupon: coupon} },
			func() CouponHandler { return CouponHandler{} },
		),
		fx.Invoke(func(checkout handler.Command[Checkout], db *sql.DB) error {
			return errors.Join(checkout.Handle(context.Background(), Checkout{}), db.Close())
		}))
	fmt.Println(app.Err())
	// Output:
	// going on at full price: expired
	// sending the receipt
	// <nil>
}

type Databases struct {
	fx.In
	Billing *sql.DB `name:"billing"`
}

func NewBillingTransactions(dbs Databases) contributor.Contributor {
	return transaction.NewSQL(dbs.Billing, transaction.Database("billing"))
}

type InvoiceHandler struct{ tags.Command[Checkout] }

func (InvoiceHandler) TransactionDatabase() string { return "billing" }

func (InvoiceHandler) Handle(context.Context, Checkout) error { return nil }

func ExampleDatabase() {
	app := fx.New(fxweave.Module, fx.NopLogger,
		fxweave.Provide(
			fx.Annotated{Name: "billing", Target: func() (*sql.DB, error) { return sql.Open("sqlite", ":memory:") }},
			NewBillingTransactions,
			func() InvoiceHandler { return InvoiceHandler{} },
		),
		fx.Invoke(func(plan *contributor.Plan, dbs Databases) error {
			fmt.Print(plan)
			return dbs.Billing.Close()
		}))
	fmt.Println(app.Err())
	// Output:
	// transaction_test.InvoiceHandler: command transaction_test.Checkout
	//   outermost: transaction:billing
	//   nested:    transaction:billing
	// <nil>
}
