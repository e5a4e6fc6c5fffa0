package standard_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type Charge struct{ Cents int }

func (c Charge) Validate() error {
	if c.Cents <= 0 {
		return errors.New("the amount must be positive")
	}
	return nil
}

func NewChargeLimit(settings *config.Value[Settings]) validate.Func[Charge] {
	return func(ctx context.Context, c Charge) error {
		if c.Cents > settings.Get(ctx).MaxCents {
			return errors.New("over the limit")
		}
		return nil
	}
}

type ChargeHandler struct {
	tags.Command[Charge]
	tags.Retry
	outages int
}

func (*ChargeHandler) Requirements() []string { return []string{"cashier"} }

func NewCashierPolicy() authorize.Option {
	return authorize.Policy("cashier", func(ctx context.Context, _ any) (bool, error) {
		role, _ := message.Header(ctx, "role")
		return role == "cashier", nil
	})
}

var paymentsBreaker = resilience.Breaker{Name: "payments", Failures: 10}

func (*ChargeHandler) BreakerPolicy() resilience.Breaker { return paymentsBreaker }
func (*ChargeHandler) TimeoutPolicy() resilience.Timeout {
	return resilience.Timeout{Limit: 2 * time.Second}
}

func (h *ChargeHandler) Handle(ctx context.Context, c Charge) error {
	fmt.Println("charging", c.Cents)
	if err := undo.Register(ctx, func(context.Context) error {
		fmt.Println("refunding", c.Cents)
		return nil
	}); err != nil {
		return err
	}
	if h.outages > 0 {
		h.outages--
		return errors.New("the ledger is down")
	}
	return nil
}

type Settings struct {
	MaxCents int
	Payments bool
}

func NewSettings() *config.Value[Settings] {
	return config.New(Settings{MaxCents: 1000, Payments: true},
		config.Switch("payments", func(s Settings) bool { return s.Payments }))
}

func (*ChargeHandler) FeatureSwitch() string { return "payments" }

func Example() {
	app := fx.New(
		fxweave.Module,
		standard.Module,
		standard.Configure(cache.MaxEntries(500), authorize.Strict(), NewCashierPolicy),
		fxweave.Provide(NewSettings, NewChargeLimit, func() *ChargeHandler { return &ChargeHandler{outages: 1} }),
		fx.Supply(slog.New(slog.DiscardHandler)),
		fx.NopLogger,
		fx.Invoke(func(charge handler.Command[Charge], settings *config.Value[Settings]) {
			fmt.Println(charge.Handle(context.Background(), Charge{Cents: 500}))
			ctx := message.WithHeader(context.Background(), "role", "cashier")
			for _, cents := range []int{0, 5000, 500} {
				fmt.Println(charge.Handle(ctx, Charge{Cents: cents}))
			}
			settings.Store(Settings{Payments: false})
			fmt.Println(charge.Handle(ctx, Charge{Cents: 500}))
		}),
	)
	fmt.Println(app.Err())
	// Output:
	// not authorized: requirement "cashier"
	// invalid message standard_test.Charge: the amount must be positive
	// invalid message standard_test.Charge: over the limit
	// charging 500
	// refunding 500
	// charging 500
	// <nil>
	// feature "payments" is switched off
	// <nil>
}

type (
	GetRate     struct{}
	RateHandler struct{ tags.Query[GetRate, float64] }
)

func (RateHandler) Handle(context.Context, GetRate) (float64, error) {
	return 0, errors.New("no route")
}

func NewRateFallback() resilience.Fallback[GetRate, float64] {
	return resilience.Fallback[GetRate, float64]{
		Func: func(context.Context, GetRate, error) (float64, error) { return 1.1, nil },
	}
}

func ExampleWithout() {
	app := fx.New(fxweave.Module, standard.Without("logging"), fx.NopLogger,
		fxweave.Provide(NewRateFallback, func() RateHandler { return RateHandler{} }),
		fx.Invoke(func(rate handler.Query[GetRate, float64]) { fmt.Println(rate.Handle(context.Background(), GetRate{})) }))
	fmt.Println(app.Err())
	// Output:
	// 1.1 <nil>
	// <nil>
}
