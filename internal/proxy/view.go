package proxy

import (
	"context"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/nested"
)

// A view is what one handler receives of another. It marks the context rather
// than pick a chain, so that it also works through the user's own decorators.

type plainView[M any] struct{ inner handler.Command[M] }

func (v *plainView[M]) Handle(ctx context.Context, message M) error {
	return v.inner.Handle(nested.Injected(ctx), message)
}

type resultView[M, R any] struct{ inner handler.Query[M, R] }

func (v *resultView[M, R]) Handle(ctx context.Context, message M) (R, error) {
	return v.inner.Handle(nested.Injected(ctx), message)
}
