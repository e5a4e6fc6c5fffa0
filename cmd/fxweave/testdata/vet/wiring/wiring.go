package wiring

import (
	"context"

	"go.uber.org/dig"
	"go.uber.org/fx"

	"example.com/app/handlers"
	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/timing"
)

func newFactory() cache.Factory[handlers.Price, int] { return cache.Factory[handlers.Price, int]{} }

func annotated(f any) any { return fx.Annotate(f, fx.ParamTags(`name:"main"`)) }

func wrong(c *dig.Container, audit contributor.Contributor) []fx.Option {
	_ = c.Provide(handlers.NewPlacer) // want give it to container.Provide
	list := []any{func() int { return 0 }}
	list = append(list, handlers.NewListener)
	return []fx.Option{
		fx.Provide(
			handlers.NewPlacer,                   // want the handler *handlers.Placer is given to fx.Provide
			handlers.NewCanceller,                // want the handler tags.CommandFunc[handlers.Cancel]
			timing.New,                           // want the contributor
			newFactory,                           // want the companion cache.Factory[handlers.Price, int]
			annotated(handlers.NewListener),      // want the listener handlers.Listener
			fx.Annotated{Target: newFactory},     // want the companion
			handlers.NewListener,                 //fxweave:ignore
			func() handlers.Config { panic("") }, // no handler
		),
		fx.Provide(list...),          // want it is never called
		fx.Provide(handlers.All...),  // want the handler // want the listener
		fx.Supply(handlers.Pricer{}), // want give fxweave.Provide a function that returns it
		fx.Supply(audit),             // want give it to fxweave.Contribute
	}
}

type audit struct{ contributor.Contributor }

func right(c *dig.Container) []fx.Option {
	_ = container.Provide(c, handlers.NewPlacer)
	list := []any{annotated(handlers.NewListener), newFactory}
	return []fx.Option{
		fxweave.Provide(list...),
		fxweave.Provide(handlers.All...),
		fx.Provide(annotated(func(int) string { return "" })),
		fx.Invoke(handlers.NewPlacer),
		fx.Provide(func() *audit { return nil }),
		fxweave.Provide(func(a *audit) contributor.Contributor { return a }),
	}
}

type number = int

func calls[M any](ctx context.Context, b *bus.Bus, unknown any, generic M) {
	_, _ = bus.Ask[string](ctx, b, handlers.Price{})  // want call bus.Ask[int]
	_, _ = bus.Execute[int](ctx, b, handlers.Price{}) // want call bus.Ask[int]
	_ = bus.Send(ctx, b, handlers.Placed{})           // want call bus.Publish
	_ = bus.Publish(ctx, b, handlers.Cancel{})        // want call bus.Send
	_ = bus.Send(ctx, b, &handlers.Place{})           // want pass a handlers.Place
	_ = bus.Stream[bool](ctx, b, handlers.List{})     // want call bus.Stream[int]

	_, _ = bus.Ask[number](ctx, b, handlers.Price{})
	_, _ = bus.Ask[M](ctx, b, handlers.Price{})
	_ = bus.Send(ctx, b, handlers.Place{})
	_ = bus.Send(ctx, b, unknown)
	_ = bus.Send(ctx, b, generic)
	_ = bus.Send(ctx, b, nil)
	_ = bus.Send(ctx, b, handlers.Config{})
}
