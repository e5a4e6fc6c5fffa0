package interceptor_test

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/interceptor"
)

// race sends a query twice and takes the first answer.
func race(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	type outcome struct {
		fork *interceptor.Invocation
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcomes := make(chan outcome, 2)
	for range 2 {
		fork := call.Fork()
		go func() { outcomes <- outcome{fork, next(ctx, fork)} }()
	}
	first := <-outcomes
	call.Adopt(first.fork)
	return first.err
}

func ExampleInvocation_Fork() {
	fmt.Println(query(double, race).Handle(context.Background(), 21))
	// Output: 42 <nil>
}
