package recipes_test

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// ChargeV1 is what the last release queued. Its name stays, though its Go type has been renamed.
type ChargeV1 struct{ Euros int }

func (ChargeV1) MessageName() string { return "card.charge" }

type Charge struct {
	Cents    int
	Currency string
}

func (Charge) MessageName() string { return "card.charge.v2" }

func newChargeV1(charge handler.Command[Charge]) tags.CommandFunc[ChargeV1] {
	return func(ctx context.Context, old ChargeV1) error {
		return charge.Handle(ctx, Charge{Cents: old.Euros * 100, Currency: "EUR"})
	}
}

func charge(_ context.Context, c Charge) error {
	fmt.Println("charging", c.Cents, c.Currency)
	return nil
}

func Example_changingAMessage() {
	a, stop := start(``, newChargeV1, tags.CommandFunc[Charge](charge))
	defer stop()
	a.enqueue(context.Background(), ChargeV1{Euros: 3})
	a.enqueue(context.Background(), Charge{Cents: 250, Currency: "CHF"})
	// Output:
	// charging 300 EUR
	// charging 250 CHF
}
