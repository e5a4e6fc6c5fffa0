package benchmarks

import (
	"context"
	"testing"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
)

type busQuery struct{ bus *bus.Bus }

func (b busQuery) Handle(ctx context.Context, q getPrice) (price, error) {
	return bus.Ask[price](ctx, b.bus, q)
}

func BenchmarkBus(b *testing.B) {
	var direct priceQuery
	viaBus := busQuery{populate[*bus.Bus](b, fxweave.Provide(newPriceHandler), passThroughs(links), fx.Populate(&direct))}
	b.Run("via=direct", func(b *testing.B) { loop(b, direct) })
	b.Run("via=bus", func(b *testing.B) { loop(b, viaBus) })
}
