package contributor_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type Invoice struct {
	Owner string
	Cents int
}

// LoadsInvoice is the marker. Its method says where in the handler's chain the invoice is loaded.
type LoadsInvoice interface{ LoadInvoiceAt() int }

type ForInvoice interface{ InvoiceID() int }

var invoiceKey = interceptor.NewKey[Invoice]("invoice")

const ErrNotYours = handler.Refusal("that is not your invoice")

func NewInvoiceLoader(db *sql.DB) contributor.Contributor {
	load := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, m ForInvoice) (context.Context, error) {
		var i Invoice
		row := transaction.SQL(ctx, db).QueryRowContext(ctx, `SELECT owner, cents FROM invoices WHERE id = ?`, m.InvoiceID())
		if err := row.Scan(&i.Owner, &i.Cents); err != nil {
			return ctx, err
		}
		if i.Owner != message.Principal(ctx) {
			return ctx, ErrNotYours
		}
		invoiceKey.Set(call, i)
		return ctx, nil
	})
	return contributor.New("invoice", load, contributor.OptIn[LoadsInvoice](), contributor.PrecedenceFrom(LoadsInvoice.LoadInvoiceAt),
		contributor.Nested(), contributor.MayRefuse()) // a guard, so another handler's call must not get past it
}

type Discount struct{ ID, Percent int }

func (d Discount) InvoiceID() int { return d.ID }

type DiscountHandler struct {
	tags.ResultCommand[Discount, int]
	db *sql.DB
}

func (*DiscountHandler) LoadInvoiceAt() int { return transaction.Precedence + 500 }

func (h *DiscountHandler) Handle(ctx context.Context, d Discount) (int, error) {
	invoice, ok := invoiceKey.From(ctx)
	if !ok {
		return 0, errors.New("no invoice was loaded")
	}
	cents := invoice.Cents * (100 - d.Percent) / 100
	_, err := transaction.SQL(ctx, h.db).ExecContext(ctx, `UPDATE invoices SET cents = ? WHERE id = ?`, cents, d.ID)
	return cents, err
}

func openInvoices() (*sql.DB, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err == nil {
		db.SetMaxOpenConns(1)
		_, err = db.ExecContext(context.Background(), `CREATE TABLE invoices AS SELECT 7 AS id, 'ann' AS owner, 2000 AS cents`)
	}
	return db, err
}

// An interceptor loads an entity inside the transaction, checks its owner, and hands it to the handler.
func ExamplePrecedenceFrom() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(openInvoices, transaction.NewSQL, NewInvoiceLoader, func(db *sql.DB) *DiscountHandler { return &DiscountHandler{db: db} }),
		fx.Invoke(func(db *sql.DB, plan *contributor.Plan, discount handler.ResultCommand[Discount, int]) error {
			fmt.Println(plan.Handlers()[0].Outermost())
			for _, user := range []string{"ann", "bob"} {
				ctx := message.WithHeader(context.Background(), message.PrincipalHeader, user)
				fmt.Println(discount.Handle(ctx, Discount{ID: 7, Percent: 10}))
			}
			return db.Close()
		}))
	fmt.Println(app.Err())
	// Output:
	// [transaction invoice]
	// 1800 <nil>
	// 0 that is not your invoice
	// <nil>
}

type loadsAt int

func (at loadsAt) LoadInvoiceAt() int { return int(at) }

func TestMarkerPlacesAnInterceptorForItsHandlerAlone(t *testing.T) {
	next := interceptor.Hooks{}
	chainOf := func(instance any, opts ...contributor.Option) ([]string, error) {
		h := handler.Describe(instance, handler.KindCommand, reflect.TypeFor[Discount](), nil)
		plan, err := contributor.NewPlan(contributor.Input{Handlers: []*handler.Description{h}, Contributors: []contributor.Sourced[contributor.Contributor]{
			{Value: contributor.New("fixed", next)}, {Value: contributor.New("placed", next, opts...)},
		}})
		if err != nil {
			return nil, err
		}
		return plan.Handlers()[0].Outermost(), nil
	}
	for instance, want := range map[any][]string{loadsAt(1): {"fixed", "placed"}, loadsAt(-1): {"placed", "fixed"}, "no marker": {"placed", "fixed"}} {
		got, err := chainOf(instance, contributor.PrecedenceFrom(LoadsInvoice.LoadInvoiceAt), contributor.Precedence(-5))
		require.NoError(t, err)
		assert.Equal(t, want, got, instance)
	}
	_, err := chainOf(loadsAt(1), contributor.PrecedenceFrom[LoadsInvoice](nil))
	assert.ErrorContains(t, err, "its function is nil")
	_, err = chainOf(loadsAt(1), contributor.PrecedenceFrom(func(loadsAt) int { return 0 }))
	assert.ErrorContains(t, err, "a marker is an interface or a struct type")
	from := contributor.PrecedenceFrom(LoadsInvoice.LoadInvoiceAt)
	_, err = chainOf(loadsAt(1), from, from)
	assert.ErrorContains(t, err, "PrecedenceFrom twice")
}
