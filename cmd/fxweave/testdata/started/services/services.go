// Package services imports nothing of fxweave.
package services

import (
	"context"
	"io"

	"go.uber.org/fx"

	one "example.com/app/one/model"
	two "example.com/app/two/model"
)

type Doer interface {
	Do(ctx context.Context) error
}

type (
	Queue    Doer
	Policy   Doer
	Guarded  Doer
	Behind   Doer
	Generic  Doer
	Variable Doer
	Spread   Doer
	From     Doer
	Printed  Doer
	Counted  interface {
		Doer
		Retries() int
	}
	Closed interface {
		Doer
		//fxweave:tags LogPayload
		Open()
	}
	Wide interface {
		Narrow
		Widen()
	}
	Narrow interface{ Narrow(ctx context.Context) }
	Server interface {
		Doer
		mustEmbedUnimplementedServer()
	}
	Repo[T any] interface {
		Get(ctx context.Context) (T, error)
	}
)

type (
	doer        struct{}
	queue       struct{ doer }
	policy      struct{ doer }
	guarded     struct{ doer }
	behind      struct{ doer }
	counted     struct{ doer }
	closed      struct{ doer }
	wide        struct{}
	repo[T any] struct{}
)

func (doer) Do(context.Context) error                 { return nil }
func (queue) QueueName() string                       { return "mail" }
func (policy) RetryPolicy() int                       { return 3 }
func (guarded) Requirements() string                  { return "admin" }
func (counted) Retries() int                          { return 3 }
func (closed) Open()                                  {}
func (closed) Close() error                           { return nil }
func (wide) Narrow(context.Context)                   {}
func (wide) Widen()                                   {}
func (repo[T]) Get(context.Context) (zero T, _ error) { return zero, nil }
func newRepo[T any]() Repo[T]                         { return repo[T]{} }

type optional[T any] struct {
	fx.In
	Value T `optional:"true"`
}

func mustClose(value any) error { return value.(io.Closer).Close() }

func describe(value any) (text string) {
	switch value := value.(type) {
	case nil:
	case error:
		text = value.Error()
	}
	return text
}

func Retries(c Counted) int { return c.Retries() }

type request struct{ context.Context }

func IsRequest(ctx context.Context) bool {
	_, ok := ctx.(*request)
	return ok
}

func Module(all bool) fx.Option {
	tag := `optional:"true"`
	options := []fx.Option{
		fx.Provide(
			func() Queue { return queue{} },
			func() Policy { return policy{} },
			func() Counted { return neverCounted() },
			func() Closed { return closed{} },
			func() Printed { return doer{} },
			func() Wide { return wide{} },
			func(w Wide) Narrow { return w },
			func() *behind { return new(behind) },
			func(b *behind) Behind { return b },
			func() Server { return nil },
			newRepo[int], newRepo[one.User], newRepo[two.User], newRepo[*one.User],
		),
		fx.Invoke(
			func(Queue, Policy, optional[Generic]) {},
			func(c Closed, p Printed, n Narrow) error { _, _ = n.(wide), describe(p); return mustClose(c) },
			func(b Behind) error { return b.Do(nil) },
			fx.Annotate(func(Variable) {}, fx.ParamTags(tag)),
			fx.Annotate(func(int, Spread) {}, fx.ParamTags([]string{tag, tag}...)),
			fx.Annotate(func(Doer) {}, fx.From(new(From)), fx.ParamTags(`optional:"true"`)),
		),
	}
	if all {
		options = append(options, fx.Provide(
			func() (Generic, Variable, Spread, From) { return doer{}, doer{}, doer{}, doer{} },
			func() Guarded { return guarded{} },
		))
	}
	return fx.Options(options...)
}

func neverCounted() counted { panic("nothing asks for it") }
