package interceptor_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

type (
	call = interceptor.Invocation
	next = interceptor.Next
)

type commandFunc[C any] func(context.Context, C) error

func (f commandFunc[C]) Handle(ctx context.Context, c C) error { return f(ctx, c) }

type queryFunc[Q, R any] func(context.Context, Q) (R, error)

func (f queryFunc[Q, R]) Handle(ctx context.Context, q Q) (R, error) { return f(ctx, q) }

// double fails on a negative number.
func double(_ context.Context, n int) (int, error) {
	if n < 0 {
		return 0, errBoom
	}
	return 2 * n, nil
}

func pass(ctx context.Context, c *call, next next) error { return next(ctx, c) }

// chain names its links i0, i1 and so on.
func chain(interceptors ...interceptor.Func) interceptor.Chain {
	var c interceptor.Chain
	for n, i := range interceptors {
		c.Links = append(c.Links, interceptor.Link{Name: fmt.Sprint("i", n), Interceptor: i})
	}
	return c
}

func query[Q, R any](h queryFunc[Q, R], interceptors ...interceptor.Func) handler.Query[Q, R] {
	return interceptor.WrapQuery(h, chain(interceptors...))
}

func command[C any](h commandFunc[C], interceptors ...interceptor.Func) handler.Command[C] {
	return interceptor.WrapCommand(h, chain(interceptors...))
}
