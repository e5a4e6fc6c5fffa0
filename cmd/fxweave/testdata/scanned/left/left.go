// Package left has the providers that are not woven.
package left

import (
	"context"
	"log/slog"

	"go.uber.org/dig"
	"go.uber.org/fx"
)

type Doer interface {
	Do(ctx context.Context) error
}

type (
	Named     Doer
	NamedOut  Doer
	Grouped   Doer
	Private   Doer
	Decorated Doer
	Replaced  Doer
	Asserted  Doer
	Scoped    Doer
	DigNamed  Doer
	Legacy    Doer
	hidden    Doer
	NoContext interface{ Name() string }
	Sealed    interface {
		Doer
		sealed()
	}
)

type Concrete struct{}

func (*Concrete) Do(context.Context) error { return nil }
func (*Concrete) Name() string             { return "" }
func (*Concrete) sealed()                  {}
func New() *Concrete                       { return new(Concrete) }

type out struct {
	fx.Out
	Named NamedOut `name:"one"`
}

var Module = fx.Module("left",
	fx.Provide(
		New,
		fx.Annotate(New, fx.As(new(Named)), fx.ResultTags(`name:"one"`)),
		func() out { return out{Named: New()} },
		fx.Annotated{Group: "all", Target: func() Grouped { return New() }},
		func() Decorated { return New() },
		func() Replaced { return New() },
		func() Asserted { return New() },
		func() Legacy { return New() },
		func() hidden { return New() },
		func() NoContext { return New() },
		func() Sealed { return New() },
		func() slog.Handler { return slog.DiscardHandler },
	),
	fx.Provide(fx.Private, func() Private { return New() }),
	fx.Decorate(func(d Decorated) Decorated { return d }),
	fx.Replace(fx.Annotate(New(), fx.As(new(Replaced)))),
	fx.Invoke(func(_ Private, a Asserted) { _ = a.(*Concrete) }),
)

func Dig(c *dig.Container, fromPlugin func() any) {
	_ = c.Scope("s").Provide(func() Scoped { return New() })
	_ = c.Provide(func() DigNamed { return New() }, dig.Name("one"))
	_ = c.Provide(fromPlugin())
}
