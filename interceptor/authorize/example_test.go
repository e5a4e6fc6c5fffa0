package authorize_test

import (
	"context"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

type Refund struct{ Cents int }

type RefundHandler struct{ tags.Command[Refund] }

func (RefundHandler) Requirements() []string               { return []string{"may refund"} }
func (RefundHandler) Handle(context.Context, Refund) error { return nil }

func Example() {
	mayRefund := authorize.Policy("may refund", func(ctx context.Context, c Refund) (bool, error) {
		return c.Cents <= 1000 || message.Principal(ctx) == "manager", nil
	})
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Contribute(authorize.New(mayRefund)),
		fxweave.Provide(func() RefundHandler { return RefundHandler{} }),
		fx.Invoke(func(refund handler.Command[Refund]) {
			for _, user := range []string{"clerk", "manager"} {
				ctx := message.WithHeader(context.Background(), message.PrincipalHeader, user)
				fmt.Println(user, refund.Handle(ctx, Refund{Cents: 5000}))
			}
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// clerk not authorized: requirement "may refund"
	// manager <nil>
}
