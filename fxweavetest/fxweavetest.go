package fxweavetest

import (
	"context"

	"github.com/fxweave/fxweave/interceptor"
)

// TB is the part of testing.TB that this package uses.
type TB interface {
	Helper()
	Errorf(format string, args ...any)
}

// RunCommand runs i once, round a fake handler of a command.
func RunCommand[C any](ctx context.Context, i interceptor.Interceptor, command C, fake func(context.Context, C) error) error {
	return interceptor.WrapCommand(fakeCommand[C](fake), interceptor.NewChain(i)).Handle(ctx, command)
}

// RunQuery runs i once, round a fake handler of a query. For the other kinds, or a
// handler with markers, see [interceptor.NewChain].
func RunQuery[Q, R any](ctx context.Context, i interceptor.Interceptor, query Q, fake func(context.Context, Q) (R, error)) (R, error) {
	return interceptor.WrapQuery(fakeQuery[Q, R](fake), interceptor.NewChain(i)).Handle(ctx, query)
}

type fakeCommand[C any] func(context.Context, C) error

func (f fakeCommand[C]) Handle(ctx context.Context, command C) error { return f(ctx, command) }

type fakeQuery[Q, R any] func(context.Context, Q) (R, error)

func (f fakeQuery[Q, R]) Handle(ctx context.Context, query Q) (R, error) { return f(ctx, query) }
