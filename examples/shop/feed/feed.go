// Package feed tells other services of shipments, through NATS.
package feed

import (
	"context"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/natsbroker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/examples/shop/shipping"
	"github.com/fxweave/fxweave/tags"
)

// Module publishes to the named stream, if there is a URL.
func Module(natsURL, stream string) fx.Option {
	if natsURL == "" {
		return fx.Options()
	}
	return fx.Module("feed",
		natsbroker.Module,
		fx.Supply(natsbroker.Config{URL: natsURL, Stream: stream, CreateStream: true}),
		Publisher,
	)
}

// Publisher is the module without its broker.
var Publisher = fxweave.Provide(newPublisher)

type publisher struct {
	tags.Event[shipping.Shipped]
	tags.Public
	outbox *riverqueue.Queue
}

func newPublisher(outbox *riverqueue.Queue) *publisher { return &publisher{outbox: outbox} }

func (p *publisher) Handle(ctx context.Context, e shipping.Shipped) error {
	return p.outbox.Publish(ctx, e)
}
