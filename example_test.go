package fxweave_test

import (
	"context"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type Greet struct{ Name string }

type GreetHandler struct {
	tags.Command[Greet] // its kind
}

func NewGreetHandler() *GreetHandler { return &GreetHandler{} }

func (*GreetHandler) Handle(_ context.Context, c Greet) error {
	fmt.Println("hello,", c.Name)
	return nil
}

func audit(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	err := next(ctx, call)
	fmt.Printf("audit: %+v, error: %v\n", call.Message(), err)
	return err
}

func Example() {
	app := fx.New(
		fxweave.Module,
		fxweave.Provide(NewGreetHandler),
		fxweave.Contribute(contributor.New("audit", interceptor.Func(audit), contributor.For(handler.Commands))),
		fx.Invoke(func(greet handler.Command[Greet]) error {
			return greet.Handle(context.Background(), Greet{Name: "world"})
		}),
		fx.NopLogger,
	)
	if err := app.Err(); err != nil {
		fmt.Println(err)
	}
	// Output:
	// hello, world
	// audit: {Name:world}, error: <nil>
}
