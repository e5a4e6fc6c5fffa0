package facade_test

import (
	"context"
	"fmt"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

type Greeter interface {
	Greet(ctx context.Context, name string) (string, error)
}

type greeter struct{}

func (greeter) Greet(_ context.Context, name string) (string, error) { return "hello, " + name, nil }

// From here to the example is what "fxweave facade -type Greeter -method Greet=query" writes.

type GreeterGreetArgs struct{ Name string }

type wovenGreeter struct {
	*facade.Weaver
	greet func(context.Context, GreeterGreetArgs) (string, error)
}

func (proxy *wovenGreeter) Greet(ctx context.Context, name string) (string, error) {
	return proxy.greet(ctx, GreeterGreetArgs{Name: name})
}

func WeaveGreeter() container.Decoration {
	return container.Facade(func(w *facade.Weaver, target Greeter) Greeter {
		return &wovenGreeter{w, facade.Func(w, facade.Method{Name: "Greet", Kind: handler.KindQuery},
			func(ctx context.Context, args GreeterGreetArgs) (string, error) { return target.Greet(ctx, args.Name) })}
	})
}

func Example() {
	show := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		fmt.Printf("%v%+v\n", call.Handler(), call.Message())
		return next(ctx, call)
	})
	app := fx.New(fx.NopLogger, fxweave.Module, fxweave.Contribute(contributor.New("show", show)),
		fx.Provide(func() Greeter { return greeter{} }), fxweave.Decorate(WeaveGreeter()),
		fx.Invoke(func(g Greeter) { fmt.Println(g.Greet(context.Background(), "world")) }))
	fmt.Println(app.Err())
	// Output:
	// facade_test.Greeter.Greet{Name:world}
	// hello, world <nil>
	// <nil>
}
