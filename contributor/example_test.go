package contributor_test

import (
	"context"
	"fmt"
	"reflect"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type Refund struct{ Cents int }

type RefundHandler struct{ tags.Command[Refund] }

func NewRefundHandler() *RefundHandler { return &RefundHandler{} }

func (*RefundHandler) Role() string { return "accountant" }

func (*RefundHandler) Handle(_ context.Context, c Refund) error {
	fmt.Println("refunded", c.Cents)
	return nil
}

// refund starts an application and sends it one command.
func refund(opts ...fx.Option) {
	app := fx.New(fxweave.Module, fxweave.Provide(NewRefundHandler), fx.Options(opts...), fx.NopLogger,
		fx.Invoke(func(h handler.Command[Refund]) error { return h.Handle(context.Background(), Refund{Cents: 500}) }))
	if err := app.Err(); err != nil {
		fmt.Println(err)
	}
}

func printing(text string) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		fmt.Println(text)
		return next(ctx, call)
	}
}

// A marker can carry values. They are read once, at start-up.
func ExamplePerHandler() {
	type Restricted interface{ Role() string }

	roles := contributor.PerHandler("roles", func(h *contributor.Candidate) (interceptor.Interceptor, error) {
		marker, _ := contributor.Marker[Restricted](h)
		return printing("needs the role " + marker.Role()), nil
	}, contributor.OptIn[Restricted](), contributor.Nested())

	refund(fxweave.Contribute(roles))
	// Output:
	// needs the role accountant
	// refunded 500
}

type Notice[M any] struct{ Text string }

func (Notice[M]) CompanionOf() reflect.Type { return reflect.TypeFor[M]() }
func (n Notice[M]) text() string            { return n.Text }

type Notices struct{}

func (Notices) Name() string { return "notices" }

func (Notices) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	found := contributor.Companions[interface{ text() string }](h)
	if len(found) == 0 {
		return contributor.Skip("no notice"), nil
	}
	return contributor.Decision{Interceptor: printing(found[0].text())}, nil
}

func ExampleCompanions() {
	refund(
		fxweave.Contribute(Notices{}),
		fxweave.Provide(func() Notice[Refund] { return Notice[Refund]{Text: "refunds take three days"} }),
	)
	// Output:
	// refunds take three days
	// refunded 500
}
