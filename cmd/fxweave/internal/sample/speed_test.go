package sample_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/cmd/fxweave/internal/sample"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

type get struct{ Key string }

type getter struct {
	tags.Query[get, int]
	calls int
}

func (g *getter) Handle(_ context.Context, q get) (int, error) { g.calls++; return len(q.Key), nil }

func fivePassThrough() fx.Option {
	var all []contributor.Contributor
	for n := range 5 {
		all = append(all, contributor.New(fmt.Sprint(n), interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
			return next(ctx, call)
		})))
	}
	return fxweave.Contribute(all...)
}

func TestCallAllocatesOnce(t *testing.T) {
	s, ctx := populate[sample.Store](t, woven(&store{}), fivePassThrough()), t.Context()
	orders := populate[sample.Orders](t, supply(placer{}), supply(pricer{}), supply(listener{}), supply(lister{}), fx.Provide(sample.GatherOrders))
	for name, call := range map[string]func(){
		"value and error": func() { _, _ = s.Get(ctx, "key") },
		"many values":     func() { _, _, _ = s.Add(ctx) },
		"no context":      func() { s.Len() },
		"nothing":         s.Reset,
		"gathered":        func() { _, _ = orders.Price(ctx, sample.Price{Quantity: 1000}) },
	} {
		assert.Equal(t, 1.0, testing.AllocsPerRun(100, call), name)
	}
}

func BenchmarkFacade(b *testing.B) {
	var h handler.Query[get, int]
	s, ctx := populate[sample.Store](b, woven(&store{}), supply(&getter{}), fivePassThrough(), fx.Populate(&h)), b.Context()
	b.Run("via=handler", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			_, _ = h.Handle(ctx, get{"key"})
		}
	})
	b.Run("via=facade", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			_, _ = s.Get(ctx, "key")
		}
	})
}
