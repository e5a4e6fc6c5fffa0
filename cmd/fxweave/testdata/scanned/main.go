// Scanned gives services to Fx and dig in each way that the scan has to follow. Its test runs it.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"

	"example.com/app/left"
	one "example.com/app/one/service"
	two "example.com/app/two/service"
	"example.com/app/ways"
)

type audited interface{ Audited() }

func spy(label string) interceptor.Func {
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		fmt.Println(label, call.Handler().Kind, call.Handler().Message.Name())
		return next(ctx, call)
	}
}

type optional struct {
	fx.In
	Maybe ways.Maybe `optional:"true"`
}

func main() {
	// The application's modules come first, so their invokes run before the plan is made.
	options := []fx.Option{fx.NopLogger, ways.Module(slices.Contains(os.Args, "maybe")), left.Module, fx.Provide(one.New, two.New)}
	err := fx.New(append(options,
		fxweave.Module, fxweave.Decorate(Woven()...),
		fxweave.Contribute(contributor.New("spy", spy("spy")), contributor.New("audit", spy("audit"), contributor.OptIn[audited]())),
		fx.Invoke(func(a one.Service, b two.Service, in optional, marked ways.Marked, repo ways.Repo[ways.User], nilable ways.Nilable) error {
			ctx := context.Background()
			_, _ = a.GetName(ctx)
			_, _ = a.GetOrCreate(ctx)
			_ = a.CreateUser(ctx, "")
			_ = a.Remove(ctx)
			_ = a.Close()
			_, _ = b.GetName(ctx)
			_, _ = repo.Get(ctx)
			if in.Maybe != nil {
				_ = in.Maybe.Do(ctx)
			}
			fmt.Println("nil:", nilable == nil)
			return marked.Do(ctx)
		}))...).Err()
	if err != nil {
		log.Fatal(err)
	}
}
