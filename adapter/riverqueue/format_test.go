package riverqueue_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

func (s *site) load(fixture string) {
	require.NoError(s, riverqueue.Migrate(s.Context(), s.process().database))
	text, err := os.ReadFile(fixture)
	require.NoError(s, err)
	for statement := range strings.SplitSeq(strings.TrimSuffix(string(text), ";\n"), ";\n") {
		s.exec(statement)
	}
}

func TestJobsOfVersion1AreRead(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.load("testdata/v1.sql")
		var seen, entries journal
		p, eu := s.process(), &fakeBroker{name: "eu"}
		p.config.Brokers = eu.only()
		p.start(subscriber(&eu.published), provide(ledger{seen: &entries}),
			provide(handle(func(ctx context.Context, c Ship) error {
				tick, _ := riverqueue.Tick(ctx)
				seen.add(c.Order, correlation.From(ctx).Message, message.Principal(ctx), trace.SpanContextFromContext(ctx).IsValid(), tick.Year())
				return nil
			})),
			provide(listen("first", func(context.Context, Shipped) error { seen.add("the wrong listener"); return nil })),
			provide(listen("second", func(_ context.Context, e Shipped) error { seen.add(e.Order); return nil })))
		p.enqueue(Entry{"a", 6})
		s.settle()
		assert.ElementsMatch(t, []string{"command m1 u1 true 1", "event", "tick m3  false 2026"}, seen.all())
		assert.Equal(t, []string{"published", "push", "\x00\xff"}, eu.published.all())
		assert.Equal(t, []string{"a 6", "a 7"}, entries.all())
	})
}

func TestJobsOfVersion2AreRead(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	s.load("testdata/v2.sql")
	var seen journal
	p, b := s.process(), brokertest.NewMemory("")
	p.config.Brokers = []broker.Broker{b}
	p.config.Subscriptions = shippedIn(&broker.Format{Decode: func(m broker.Message) (broker.Message, error) {
		return broker.Message{Data: fmt.Appendf(nil, `{"Order":"%s %s %s %s"}`, m.Data, m.ID, m.Position, m.Headers["Tenant"])}, nil
	}})
	p.start(provide(handle(p.ship)), provide(listen("l", func(_ context.Context, e Shipped) error { seen.add(e.Order); return nil })))
	stop, err := b.Consume(t.Context(), "theirs", func(_ context.Context, m broker.Message) error { seen.add(string(m.Data), m.Headers); return nil })
	require.NoError(t, err)
	defer func() { assert.NoError(t, stop(t.Context())) }()

	p.enqueueKeyed(Shipped{"a second"}, "k", 0)
	require.NoError(t, p.PublishWith(t.Context(), Shipped{"a second"}, riverqueue.PublishOptions{Key: "p"}))
	assert.True(t, p.cancel(Ship{}, "k"))
	require.NoError(t, p.Replay(t.Context(), p.deadLetters()[0].ID))
	s.release()
	s.settle()
	assert.ElementsMatch(t, []string{"order=a f1 s:1:2 t", "event", `{"Order":"formatted"} map[Content-Type:application/json]`}, seen.await(s, 3))
	assert.Empty(t, s.effects())
}

func TestRowsOfVersion1AreRead(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		s.load("testdata/v1.sql")
		s.exec(`DELETE FROM river_job`)
		c := startCashier(s)
		r, err := c.pay("\xff", "a")
		require.NoError(t, err)
		assert.Equal(t, Receipt{Number: 42}, r)

		s.exec(`UPDATE fxweave_inbox SET version = 2`)
		_, err = c.pay("\xff", "a")
		assert.ErrorContains(t, err, "the inbox row has version 2")

		var runs journal
		startSchedules(s, &runs, riverqueue.Schedule{Name: "yearly", Cron: "@yearly", CatchUp: true, Message: Ship{"missed"}})
		assert.Contains(t, runs.await(s, 1)[0], "missed")
	})
}

// What is written must stay readable by the release before, which may still be running.
func TestWhatIsWrittenIsVersion1(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.process()
	p.config.Brokers = new(fakeBroker).only()
	p.start(provide(listener[Shipped]{name: "l"})).stop()
	require.NoError(t, p.run(func(ctx context.Context) error {
		ctx = message.WithHeader(ctx, "k", "v")
		return errors.Join(p.Enqueue(ctx, Shipped{"a"}), p.Publish(ctx, Ship{"b"}), p.Broadcast(ctx, []byte{0}))
	}))
	jobs := s.column(`SELECT regexp_replace(args::text, '[A-Z2-7]{26}', 'ID', 'g') FROM river_job ORDER BY id`)
	assert.JSONEq(t, `{"v":1,"id":"ID","name":"order.shipped","listener":"l",
		"envelope":"{\"v\":1,\"id\":\"ID\",\"name\":\"order.shipped\",\"headers\":{\"k\":\"v\"},\"body\":{\"Order\":\"a\"}}"}`, jobs[0])
	assert.JSONEq(t, `{"v":1,"broadcasts":[{"base64":"AA=="}],"messages":[{"id":"ID","name":"order.ship",
		"envelope":"{\"v\":1,\"id\":\"ID\",\"name\":\"order.ship\",\"headers\":{\"k\":\"v\"},\"body\":{\"Order\":\"b\"}}"}]}`, jobs[1])
}

func TestJobOfANewerVersionIsKept(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process().start(provide(command[Ship]{}))
		s.exec(`INSERT INTO river_job (kind, queue, max_attempts, args) VALUES
			('fxweave_message', 'default', 1, '{"v":3,"name":"order.ship"}'), ('fxweave_message', 'default', 1, '{"v":3,"name":{"new":"shape"}}')`)
		dead := p.awaitDeadLetters(2)
		assert.Contains(t, dead[0].Error, "the job has version 3, and this release reads up to 2")
		assert.JSONEq(t, `{"v":3,"name":{"new":"shape"}}`, string(dead[1].Messages[0].Data))
	})
}
