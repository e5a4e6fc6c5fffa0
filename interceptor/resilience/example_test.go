package resilience_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/tags"
)

type GetRate struct{}

// down stands for a call of a service that is out of order.
type down struct{ tags.Query[GetRate, float64] }

func (down) Handle(context.Context, GetRate) (float64, error) { return 0, errors.New("no route") }

// ask calls the handler that the constructors provide, n times.
func ask(n int, constructors ...any) {
	app := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(constructors...), fx.Supply(slog.New(slog.DiscardHandler)),
		fx.Invoke(func(rate handler.Query[GetRate, float64]) {
			for range n {
				fmt.Println(rate.Handle(context.Background(), GetRate{}))
			}
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
}

type flaky struct {
	tags.Query[GetRate, float64]
	calls int
}

func (*flaky) RetryPolicy() resilience.Retry {
	return resilience.Retry{Attempts: 3, Delay: time.Millisecond}
}

func (h *flaky) Handle(context.Context, GetRate) (float64, error) {
	h.calls++
	fmt.Println("attempt", h.calls)
	if h.calls < 3 {
		return 0, errors.New("no route")
	}
	return 1.1, nil
}

func Example() {
	ask(1, resilience.NewRetry, func() *flaky { return new(flaky) })
	// Output:
	// attempt 1
	// attempt 2
	// attempt 3
	// 1.1 <nil>
}

type withBreaker struct{ down }

func (withBreaker) BreakerPolicy() resilience.Breaker {
	return resilience.Breaker{Name: "rates", Failures: 2}
}

func ExampleBreaker() {
	ask(3, resilience.NewBreaker, func() withBreaker { return withBreaker{} })
	// Output:
	// 0 no route
	// 0 no route
	// 0 circuit breaker is open: "rates"
}

type withRateLimit struct{ down }

func (withRateLimit) RateLimitPolicy() resilience.RateLimit {
	return resilience.RateLimit{Calls: 1, Per: time.Hour}
}

func ExampleRateLimit() {
	ask(2, resilience.NewRateLimit, func() withRateLimit { return withRateLimit{} })
	// Output:
	// 0 no route
	// 0 rate limit exceeded: "resilience_test.withRateLimit"
}

type slow struct{ tags.Query[GetRate, float64] }

func (slow) TimeoutPolicy() resilience.Timeout { return resilience.Timeout{Limit: time.Millisecond} }

func (slow) Handle(ctx context.Context, _ GetRate) (float64, error) {
	<-ctx.Done()
	return 0, ctx.Err()
}

func ExampleTimeout() {
	ask(1, resilience.NewTimeout, func() slow { return slow{} })
	// Output:
	// 0 resilience_test.slow timed out after 1ms: context deadline exceeded
}

func ExampleFallback() {
	lastKnown := func() resilience.Fallback[GetRate, float64] {
		return resilience.Fallback[GetRate, float64]{Func: func(context.Context, GetRate, error) (float64, error) { return 1.1, nil }}
	}
	ask(1, resilience.NewFallback, lastKnown, func() down { return down{} })
	// Output: 1.1 <nil>
}

type Export struct{ Running, Finish chan struct{} }

type oneAtATime struct{ tags.Command[Export] }

func (oneAtATime) BulkheadPolicy() resilience.Bulkhead { return resilience.Bulkhead{Calls: 1} }

func (oneAtATime) Handle(_ context.Context, c Export) error {
	close(c.Running)
	<-c.Finish
	return nil
}

func ExampleBulkhead() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(resilience.NewBulkhead, func() oneAtATime { return oneAtATime{} }),
		fx.Invoke(func(export handler.Command[Export]) error {
			first, done := Export{make(chan struct{}), make(chan struct{})}, make(chan error)
			go func() { done <- export.Handle(context.Background(), first) }()
			<-first.Running
			fmt.Println(errors.Is(export.Handle(context.Background(), Export{}), resilience.ErrBulkheadFull))
			close(first.Finish)
			return <-done
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: true
}
