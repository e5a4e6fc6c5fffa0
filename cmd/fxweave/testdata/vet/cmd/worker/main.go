package main

import (
	"context"

	"go.uber.org/fx"

	"example.com/app/catalog"
	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/tags"
)

type Sweeper interface {
	Handle(context.Context, int) error
}

type sweeper struct{ tags.Command[int] }

func (sweeper) Handle(context.Context, int) error { return nil }

func main() {
	fx.New(fxweave.Module,
		fx.Provide(catalog.New, fx.Annotate(func() sweeper { return sweeper{} }, fx.As(new(Sweeper)))),
		fxweave.Provide(func() (f cache.Factory[catalog.CatalogPriceArgs, int]) { return f }),
		fxweave.Decorate(catalog.WeaveCatalog(), container.Command[Sweeper]()),
	).Run()
}
