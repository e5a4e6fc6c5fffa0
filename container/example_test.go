package container_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type Greet struct{ Name string }

func greet(_ context.Context, c Greet) error {
	fmt.Println("hello,", c.Name)
	return nil
}

func announce(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	fmt.Println("calling", call.Handler())
	return next(ctx, call)
}

func Example() {
	c := dig.New()
	err := errors.Join(
		container.Provide(c, tags.CommandFunc[Greet](greet)),
		container.Contribute(c, contributor.New("announce", interceptor.Func(announce))),
		container.Seal(c),
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.Invoke(func(h handler.Command[Greet]) error { return h.Handle(context.Background(), Greet{"dig"}) }))
	// Output:
	// calling container_test.greet
	// hello, dig
	// <nil>
}
