// Hello is the program of the README.
package main

import (
	"context"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/tags"
)

type Greet struct{ Name string }

type GreetHandler struct{ tags.Command[Greet] } // the tag gives its kind

func (GreetHandler) Handle(_ context.Context, c Greet) error {
	fmt.Println("hello,", c.Name)
	return nil
}

func audit(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	fmt.Printf("audit: %+v\n", call.Message())
	return next(ctx, call)
}

func main() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(cache.New, func() GreetHandler { return GreetHandler{} }),
		fxweave.Contribute(contributor.New("audit", interceptor.Func(audit), contributor.For(handler.Commands))),
		fx.Invoke(func(plan *contributor.Plan, greet handler.Command[Greet]) error {
			fmt.Println(plan)
			return greet.Handle(context.Background(), Greet{Name: "world"})
		}))
	if err := app.Err(); err != nil {
		panic(err)
	}
}
