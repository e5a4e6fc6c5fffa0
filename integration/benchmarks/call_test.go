package benchmarks

import (
	"context"
	"fmt"
	"testing"

	"github.com/go-kit/kit/endpoint"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/tags"
)

const links = 5

type getPrice struct {
	SKU      string
	Quantity int
}

type price struct{ Cents, Tax int }

type priceQuery = handler.Query[getPrice, price]

type priceHandler struct{ tags.Query[getPrice, price] }

func newPriceHandler() *priceHandler { return &priceHandler{} }

func (*priceHandler) Handle(_ context.Context, q getPrice) (price, error) {
	return price{Cents: 250 * q.Quantity, Tax: q.Quantity}, nil
}

func passThrough(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	return next(ctx, call)
}

func passThroughs(n int, opts ...contributor.Option) fx.Option {
	contributors := make([]contributor.Contributor, n)
	for i := range contributors {
		contributors[i] = contributor.New(fmt.Sprint("pass", i), interceptor.Func(passThrough), opts...)
	}
	return fxweave.Contribute(contributors...)
}

func populate[T any](tb testing.TB, opts ...fx.Option) (value T) {
	tb.Helper()
	require.NoError(tb, fx.New(fxweave.Module, fx.Options(opts...), fx.Populate(&value), fx.NopLogger).Err())
	return value
}

// The peers come in two forms. To wrap only the outermost call, as fxweave does,
// a peer has to look for a mark in the context and leave one. The bare form does
// neither, and so does less work than fxweave.
type insideKey struct{}

func mark(ctx context.Context) context.Context {
	if ctx.Value(insideKey{}) != nil {
		return ctx
	}
	return context.WithValue(ctx, insideKey{}, true)
}

type decorator struct{ next priceQuery }

func (d *decorator) Handle(ctx context.Context, q getPrice) (price, error) {
	return d.next.Handle(ctx, q)
}

type markingDecorator struct{ next priceQuery }

func (d *markingDecorator) Handle(ctx context.Context, q getPrice) (price, error) {
	return d.next.Handle(mark(ctx), q)
}

func handWritten(marking bool) priceQuery {
	var h priceQuery = newPriceHandler()
	for range links - 1 {
		h = &decorator{h}
	}
	if marking {
		return &markingDecorator{h}
	}
	return &decorator{h}
}

// kitQuery is the typed front that a caller of a go-kit endpoint needs.
type kitQuery struct{ call endpoint.Endpoint }

func (k *kitQuery) Handle(ctx context.Context, q getPrice) (price, error) {
	response, err := k.call(ctx, q)
	if err != nil {
		return price{}, err
	}
	return response.(price), nil
}

func kitPassThrough(next endpoint.Endpoint) endpoint.Endpoint {
	return func(ctx context.Context, request any) (any, error) { return next(ctx, request) }
}

func kitMarking(next endpoint.Endpoint) endpoint.Endpoint {
	return func(ctx context.Context, request any) (any, error) { return next(mark(ctx), request) }
}

func goKit(first endpoint.Middleware) priceQuery {
	var h priceQuery = newPriceHandler()
	rest := make([]endpoint.Middleware, links-1)
	for i := range rest {
		rest[i] = kitPassThrough
	}
	return &kitQuery{endpoint.Chain(first, rest...)(func(ctx context.Context, request any) (any, error) {
		return h.Handle(ctx, request.(getPrice))
	})}
}

type contender struct {
	name  string
	query priceQuery
}

func contenders(tb testing.TB) []contender {
	tb.Helper()
	return []contender{
		{"hand-written-bare", handWritten(false)},
		{"hand-written", handWritten(true)},
		{"go-kit-bare", goKit(kitPassThrough)},
		{"go-kit", goKit(kitMarking)},
		{"fxweave", populate[priceQuery](tb, fxweave.Provide(newPriceHandler), passThroughs(links))},
		{"fxweave-nested-links", populate[priceQuery](tb, fxweave.Provide(newPriceHandler), passThroughs(links, contributor.Nested()))},
	}
}

func TestContendersAgree(t *testing.T) {
	for _, c := range contenders(t) {
		got, err := c.query.Handle(t.Context(), getPrice{"tea", 2})
		require.NoError(t, err, c.name)
		require.Equal(t, price{500, 2}, got, c.name)
	}
}

func BenchmarkCall(b *testing.B) {
	for _, c := range contenders(b) {
		b.Run("via="+c.name, func(b *testing.B) { loop(b, c.query) })
	}
}

func loop(b *testing.B, query priceQuery) {
	b.ReportAllocs()
	ctx := context.Background()
	for b.Loop() {
		if _, err := query.Handle(ctx, getPrice{"tea", 2}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkCallParallel(b *testing.B) {
	for _, c := range contenders(b) {
		b.Run("via="+c.name, func(b *testing.B) {
			b.ReportAllocs()
			b.RunParallel(func(pb *testing.PB) {
				ctx := context.Background()
				for pb.Next() {
					if _, err := c.query.Handle(ctx, getPrice{"tea", 2}); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}
}
