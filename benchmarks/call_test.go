package benchmarks

import (
	"context"
	"fmt"
	"testing"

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

type contender struct {
	name  string
	query priceQuery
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
