package riverqueue_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
)

// subscribe starts p, and returns a function that feeds it as a broker would.
func subscribe(p *process, to named, opts ...fx.Option) (feed func(data string, redelivered bool) error) {
	b := new(fakeBroker)
	p.config.Brokers, p.config.Subscriptions = b.only(), []riverqueue.Subscription{{Message: to}}
	p.start(opts...)
	return func(data string, redelivered bool) error {
		return b.handle(p.Context(), broker.Message{Name: to.MessageName(), Data: []byte(data), Redelivered: redelivered})
	}
}

const shippedEnvelope = `{"v":1,"id":"m1","name":"order.shipped","body":{"Order":"a"}}`

func TestConsumerAcknowledgesOnceEachListenerHasCommittedOrBeenQueued(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		p.config.Queues = map[string]int{"default": 0}
		var phase journal
		var broken atomic.Bool
		broken.Store(true)
		handlers := func(p *process) fx.Option {
			return fx.Options(phases(&phase),
				provide(listen("steady", func(ctx context.Context, _ Shipped) error { return p.write(ctx, "steady") })),
				provide(asyncListener[Shipped]{listener: listen("async", func(ctx context.Context, _ Shipped) error { return p.write(ctx, "async") })}),
				provide(listen("flaky", func(ctx context.Context, _ Shipped) error {
					if broken.Load() {
						panic(errBoom)
					}
					return p.write(ctx, "flaky")
				})))
		}
		require.NoError(t, subscribe(p, Shipped{}, handlers(p))(shippedEnvelope, false))
		assert.Equal(t, []string{"steady"}, s.effects())
		assert.Equal(t, []string{"async", "flaky"}, s.column(`SELECT args->>'listener' FROM river_job ORDER BY 1`))

		broken.Store(false)
		worker := s.process()
		worker.start(handlers(worker))
		s.settle()
		assert.Equal(t, []string{"async", "flaky", "steady"}, s.effects())
		const before = "before worker 0 stamped"
		assert.Equal(t, []string{"presend worker", before, before, before, before}, phase.all())
	})
}

func TestConsumerDoesNotAcknowledgeWhatTheDatabaseDidNotTake(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	feed := subscribe(s.process(), Shipped{}, provide(listen("fails", func(context.Context, Shipped) error { return errBoom })))
	s.exec(`CREATE TRIGGER full BEFORE INSERT ON river_job BEGIN SELECT raise(FAIL, 'disk full'); END`)
	assert.ErrorContains(t, feed(shippedEnvelope, false), "disk full")
}

func TestRedeliveredMessageGoesThroughTheQueueAndTheInbox(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		feed := subscribe(p, Shipped{}, provide(inboxListener[Shipped]{listener: listen("once", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })}))
		require.NoError(t, feed(shippedEnvelope, false))
		assert.Empty(t, s.column(`SELECT id FROM river_job`))
		require.NoError(t, feed(shippedEnvelope, true))
		s.settle()
		assert.NotEmpty(t, s.column(`SELECT id FROM river_job`))
		assert.Equal(t, []string{"a"}, s.effects())
	})
}

func TestUnreadableMessageFromABrokerIsKeptByteForByte(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		p.config.Attempts = 1
		feed := subscribe(p, Shipped{}, provide(handle(p.ship)), provide(listen("l", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })))
		cases := [][2]string{
			{"\x00\xff binary", "the envelope cannot be decoded"},
			{"", "the envelope cannot be decoded"},
			{`{"Order": "no envelope"}`, `it must be UTF-8 and have "v", "id", "name" and "body"`},
			{`{"v":1,"id":"1","name":"order.shipped","body":{"Order":"` + "\xe9" + `"}}`, "it must be UTF-8"},
			{`{"v":1,"id":"1","name":"order.shipped","body":null}`, "its body is null"},
			{`{"v":2,"id":{"new":"shape"}}`, "the envelope has version 2, and this release reads up to 1"},
			{`{"v":1,"id":"1","name":"order.ship","body":{"Order":"not subscribed"}}`, `holds a message named "order.ship", but came as "order.shipped"`},
		}
		for _, c := range cases {
			require.NoError(t, feed(c[0], false))
		}
		for n, d := range p.awaitDeadLetters(len(cases)) {
			assert.Equal(t, cases[n][0], string(d.Messages[0].Data))
			assert.Contains(t, d.Error, cases[n][1])
		}
		assert.Empty(t, s.effects())
	})
}

func TestEarlyMessageFromABrokerWaitsInTheQueue(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var seen journal
		feed := subscribe(s.process(), Entry{}, provide(ledger{seen: &seen}))
		for _, n := range []int{3, 2, 2, 1, 1} {
			require.NoError(t, feed(fmt.Sprintf(`{"v":1,"id":"%d","name":"ledger.entry","body":{"Account":"a","Number":%[1]d}}`, n), false))
		}
		s.settle()
		assert.Equal(t, []string{"a 1", "a 2", "a 3"}, seen.all())
		assert.Empty(t, s.column(`SELECT id FROM river_job WHERE state <> 'completed'`))
	})
}

type elsewhere struct{ asyncListener[Shipped] }

func (elsewhere) QueueName() string { return "elsewhere" }

func TestRedeliveredMessageStaysWithTheSubscribersListeners(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	var heard journal
	named := func(name string) listener[Shipped] {
		return listen(name, func(context.Context, Shipped) error { heard.add(name); return nil })
	}
	s.process().start(provide(elsewhere{asyncListener[Shipped]{listener: named("other")}}))
	feed := subscribe(s.process(), Shipped{}, provide(named("subscriber")))
	for n := range 10 {
		require.NoError(t, feed(shippedEnvelope, true))
		assert.Equal(t, "subscriber", heard.await(s, n+1)[n])
	}
}
