package interceptor_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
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

type Transfer struct {
	Owner string
	Cents int
}

type TransferHandler struct{ Bank string }

func (TransferHandler) Handle(ctx context.Context, t Transfer) (int, error) {
	fmt.Println("moving", t.Cents, message.Headers(ctx))
	return 1000 - t.Cents, nil
}

// transfer sends each amount through the interceptors.
func transfer(i interceptor.Interceptor, amounts ...int) {
	h := interceptor.WrapResultCommand(TransferHandler{Bank: "north"}, interceptor.NewChain(i))
	for _, cents := range amounts {
		fmt.Println(h.Handle(context.Background(), Transfer{Owner: "north", Cents: cents}))
	}
}

func ExampleNewChain() {
	greet := interceptor.Hooks{OnBegin: func(context.Context, *interceptor.Invocation) { fmt.Println("begin") }}

	wrapped := interceptor.WrapResultCommand(TransferHandler{}, interceptor.NewChain(greet))
	fmt.Println(wrapped.Handle(context.Background(), Transfer{Cents: 1}))
	// Output:
	// begin
	// moving 1 map[]
	// 999 <nil>
}

func ExampleBefore() {
	screen := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, t Transfer) (context.Context, error) {
		switch {
		case t.Cents < 0:
			return ctx, errors.New("negative amount")
		case t.Cents == 0:
			return ctx, interceptor.Drop
		}
		t.Cents = min(t.Cents, 500)
		call.SetMessage(t)
		return message.WithHeader(ctx, "screened", "yes"), nil
	})

	transfer(screen, -1, 0, 900)
	// Output:
	// 0 negative amount
	// 0 fxweave: interceptor_test.Transfer: dropped by an interceptor
	// moving 500 map[screened:yes]
	// 500 <nil>
}

func ExampleAround() {
	ownership := interceptor.Around(func(ctx context.Context, call *interceptor.Invocation, t Transfer, next interceptor.Next) error {
		if h, _ := handler.Marker[TransferHandler](call.Handler()); h.Bank != t.Owner {
			return errors.New("not this bank's account")
		}
		return next(ctx, call)
	})

	transfer(ownership, 5)
	// Output:
	// moving 5 map[]
	// 995 <nil>
}

func ExampleAfterResult() {
	roundDown := interceptor.AfterResult(func(_ context.Context, _ *interceptor.Invocation, _ Transfer, balance int) (int, error) {
		return balance / 100 * 100, nil
	})

	transfer(roundDown, 5)
	// Output:
	// moving 5 map[]
	// 900 <nil>
}

func ExampleHooks() {
	watch := interceptor.Hooks{
		OnResultCommand: func(_ context.Context, _ *interceptor.Invocation, result any) { fmt.Println("result:", result) },
		OnError:         func(_ context.Context, _ *interceptor.Invocation, err error) { fmt.Println("error:", err) },
		OnEnd:           func(_ context.Context, call *interceptor.Invocation) { fmt.Println("parent:", call.ParentID()) },
	}

	transfer(watch, 5)
	// Output:
	// moving 5 map[]
	// result: 995
	// parent: 0
	// 995 <nil>
}

func ExampleKey() {
	fee := interceptor.NewKey[int]("fee")
	charge := interceptor.Before(func(ctx context.Context, call *interceptor.Invocation, t Transfer) (context.Context, error) {
		fee.Set(call, t.Cents/100)
		return ctx, nil
	})
	report := interceptor.After(func(_ context.Context, call *interceptor.Invocation, _ Transfer) error {
		fmt.Println(fee.Get(call))
		return nil
	})

	h := interceptor.WrapResultCommand(TransferHandler{}, interceptor.NewChain(charge, report))
	fmt.Println(h.Handle(context.Background(), Transfer{Cents: 300}))
	// Output:
	// moving 300 map[]
	// 3 true
	// 700 <nil>
}

type callCounter struct{ calls atomic.Int64 }

func (c *callCounter) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	c.calls.Add(1)
	return next(ctx, call)
}

func (c *callCounter) Close() error {
	fmt.Println("calls counted:", c.calls.Load())
	return nil
}

func ExamplePerTree() {
	counting := interceptor.PerTree(func(context.Context) (interceptor.Interceptor, error) { return &callCounter{}, nil })

	h := worker(counting)
	fmt.Println(h.Handle(context.Background(), func(ctx context.Context) error { return h.Handle(ctx, idle) }))
	// Output:
	// calls counted: 2
	// <nil>
}

func ExamplePerCall() {
	counting := interceptor.PerCall(func(context.Context) (interceptor.Interceptor, error) { return &callCounter{}, nil })

	h := worker(counting)
	fmt.Println(h.Handle(context.Background(), func(ctx context.Context) error { return h.Handle(ctx, idle) }))
	// Output:
	// calls counted: 1
	// calls counted: 1
	// <nil>
}

func oddOnly(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	return interceptor.NextItems(ctx, call, next, func(n int) (int, error) {
		if n%2 == 0 {
			return 0, interceptor.Drop
		}
		return n, nil
	})
}

func ExampleNextItems() {
	fmt.Println(collect(stream(oddOnly).Handle(context.Background(), 3)))
	// Output: [1 3] <nil>
}
