// Package ways has the services that are woven.
package ways

import (
	"context"
	"fmt"

	"go.uber.org/dig"
	"go.uber.org/fx"
)

type Doer interface {
	Do(ctx context.Context) error
}

type (
	Annotated Doer
	Second    Doer
	InOut     Doer
	Literal   Doer
	Listed    Doer
	Appended  Doer
	Helped    Doer
	Bound     Doer
	BoundToo  Doer
	Supplied  Doer
	Targeted  Doer
	Maybe     Doer
	Never     Doer
	Nilable   Doer
	Early     Doer
	OnDig     Doer
	OnDigAs   Doer
	OnDigList Doer
	Exported  Doer
	Marked    interface {
		Doer
		Undo(ctx context.Context) error
	}
	User        struct{}
	Repo[T any] interface {
		Get(ctx context.Context) (T, error)
	}
)

type doer struct{}

func (*doer) Do(context.Context) error { return nil }
func newDoer() *doer                   { return new(doer) }

type marked struct{}

func (marked) Do(context.Context) error   { return nil }
func (marked) Undo(context.Context) error { return nil }
func (marked) Audited()                   {}

type repo[T any] struct{}

func (repo[T]) Get(context.Context) (zero T, _ error) { return zero, nil }
func newRepo[T any]() Repo[T]                         { return repo[T]{} }

type out struct {
	fx.Out
	InOut InOut
}

func as[I any](constructor any) any { return fx.Annotate(constructor, fx.As(new(I))) }

func bind[I any](constructor any) fx.Option {
	return fx.Provide(fx.Annotate(constructor, fx.As(new(I))))
}

var listed = []any{func() Listed { return newDoer() }}

func Module(maybe bool) fx.Option {
	constructors := listed
	constructors = append(constructors, func() Appended { return newDoer() })
	options := []fx.Option{
		fx.Provide(constructors...),
		fx.Provide(
			fx.Annotate(newDoer, fx.As(new(Annotated)), fx.As(new(Second))),
			func() (out, error) { return out{InOut: newDoer()}, nil },
			func() Literal { return newDoer() },
			as[Helped](newDoer),
			fx.Annotated{Target: func() Targeted { return newDoer() }},
			func() Marked { return marked{} },
			newRepo[User],
			func() Never { panic("nothing asks for it") },
			func() Nilable { return nil },
			func() Early { return newDoer() },
		),
		bind[Bound](newDoer), bind[BoundToo](newDoer),
		fx.Supply(fx.Annotate(newDoer(), fx.As(new(Supplied)))),
		fx.Invoke(func(e Early) { fmt.Println("early:", e.Do(context.Background())) }),
	}
	if maybe {
		options = append(options, fx.Provide(func() Maybe { return newDoer() }))
	}
	return fx.Module("ways", options...)
}

func provideAll(c *dig.Container, constructors ...any) {
	for _, constructor := range constructors {
		_ = c.Provide(constructor)
	}
}

func Dig(c *dig.Container) {
	_ = c.Provide(func() OnDig { return newDoer() })
	_ = c.Provide(newDoer, dig.As(new(OnDigAs)))
	_ = c.Scope("s").Provide(func() Exported { return newDoer() }, dig.Export(true))
	provideAll(c, func() OnDigList { return newDoer() })
}
