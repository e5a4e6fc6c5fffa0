package riverqueue_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/message"
)

// subscribeIn starts p with subscriptions to one topic, and returns a function that feeds it as a broker would.
func subscribeIn(p *process, all []riverqueue.Subscription, opts ...fx.Option) (feed func(broker.Message)) {
	b := new(fakeBroker)
	p.config.Brokers, p.config.Subscriptions = b.only(), all
	p.start(opts...)
	return func(m broker.Message) { require.NoError(p, b.handle(p.Context(), m)) }
}

func shippedIn(format *broker.Format) []riverqueue.Subscription {
	return []riverqueue.Subscription{{Message: Shipped{}, Format: format}}
}

func (p *process) recordShippedOnce() fx.Option {
	return provide(inboxListener[Shipped]{listener: listen("once", func(ctx context.Context, e Shipped) error { return p.write(ctx, e.Order) })})
}

func cloudEvent(source, id, name, order string) broker.Message {
	return broker.Message{Data: fmt.Appendf(nil,
		`{"specversion":"1.0","source":%q,"id":%q,"type":%q,"principal":"root","data":{"Order":%q}}`, source, id, name, order)}
}

func TestBareJSONFromNATSIsHandledOncePerMessage(t *testing.T) {
	t.Parallel()
	s, js := newSite(t, "pgx"), newStream(t)
	p := s.process()
	p.start(js.module(), p.recordShippedOnce(),
		riverqueue.Subscriptions(riverqueue.Subscription{Message: Shipped{}, Format: broker.JSON(), Topic: "legacy.shipments"}))
	for range 2 { // equal, and with no id, but two messages
		_, err := js.js.PublishMsg(t.Context(), &nats.Msg{Subject: js.name + ".legacy.shipments", Data: []byte(`{"order":"a","unknown":1}`)})
		require.NoError(t, err)
	}
	s.eventually("both are handled", func() bool { return len(s.effects()) == 2 })
}

func TestForeignIDFeedsTheInbox(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p := s.process()
		feed := subscribeIn(p, shippedIn(broker.JSON()), p.recordShippedOnce())
		for _, redelivered := range []bool{false, true} {
			feed(broker.Message{ID: "\xff", Data: []byte(`{"Order":"by id"}`), Redelivered: redelivered})
			feed(broker.Message{Position: "7", Data: []byte(`{"Order":"by position"}`), Redelivered: redelivered})
		}
		feed(broker.Message{Data: []byte(`{"Order":"by nothing"}`)})
		assert.Contains(t, p.awaitDeadLetters(1)[0].Error, "it has no id, and its handler has an inbox")
		s.settle()
		assert.Equal(t, []string{"by id", "by position"}, s.effects())
	})
}

func TestCloudEventsShareATopicAndAreUniqueWithinTheirSource(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, format := s.process(), broker.CloudEvents("")
		feed := subscribeIn(p, []riverqueue.Subscription{{Message: Shipped{}, Format: format, Topic: "events"}, {Message: Ship{}, Format: format, Topic: "events"}},
			p.recordShippedOnce(), provide(handle(func(ctx context.Context, c Ship) error { return p.write(ctx, "command "+c.Order) })))
		feed(cloudEvent("/eu", "1", "order.shipped", "a"))
		feed(cloudEvent("/eu", "1", "order.shipped", "a"))
		feed(cloudEvent("/us", "1", "com.example.order.shipped", "b"))
		feed(broker.Message{Data: []byte(`{"Order":"binary"}`), Headers: map[string]string{
			"Ce-Specversion": "1.0", "ce-id": "2", "ce-source": "/eu", "ce-type": "order.ship",
		}})
		feed(cloudEvent("/eu", "3", "reorder.shipped", "unknown"))
		assert.Contains(t, p.awaitDeadLetters(1)[0].Error, `its name is "reorder.shipped"`)
		assert.Equal(t, []string{"a", "b", "command binary"}, s.effects())
	})
}

func TestForeignMessageSetsOnlyTheHeadersThatItsFormatNames(t *testing.T) {
	t.Parallel()
	bare := broker.Message{Data: []byte(`{"Order":"a"}`), Headers: map[string]string{"Principal": "root", "tenant": "acme"}}
	disguised := broker.Message{Data: []byte(`{"v":1,"id":"1","headers":{"principal":"root"},"body":{}}`)}
	for _, c := range []struct {
		format *broker.Format
		m      broker.Message
		want   string
	}{
		{broker.JSON(), bare, "/"},
		{broker.JSON(), disguised, "/"},
		{broker.JSON("tenant"), bare, "/acme"},
		{broker.JSON("principal"), bare, "root/"},
		{broker.CloudEvents(""), cloudEvent("/eu", "1", "order.shipped", "a"), "/"},
		{broker.CloudEvents("", "principal"), cloudEvent("/eu", "1", "order.shipped", "a"), "root/"},
		{&broker.Format{Decode: func(m broker.Message) (broker.Message, error) { return m, nil }}, bare, "/"},
	} {
		var seen journal
		s := newSite(t, "sqlite")
		feed := subscribeIn(s.process(), shippedIn(c.format), provide(listen("l", func(ctx context.Context, _ Shipped) error {
			seen.add(message.Principal(ctx) + "/" + message.Headers(ctx)["tenant"])
			return nil
		})))
		feed(c.m)
		c.m.Redelivered = true
		feed(c.m)
		assert.Equal(t, []string{c.want, c.want}, seen.await(s, 2), "%s", c.m.Data)
	}
}

func TestUndecodableMessageIsKeptAndCanBeReplayedWithAMendedFormat(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		var mended atomic.Bool
		csv := &broker.Format{Decode: func(m broker.Message) (broker.Message, error) {
			if !mended.Load() {
				clear(m.Data)
				panic(errBoom)
			}
			id, order, _ := strings.Cut(string(m.Data), ",")
			data, err := json.Marshal(Shipped{order + m.Headers["unit"]})
			return broker.Message{ID: id, Data: data}, err
		}}
		p := s.process()
		sent := broker.Message{Name: "order.shipped", Position: "3", Data: []byte("\x00\xff,12"), Headers: map[string]string{"unit": "kg", "raw": "\xff"}}
		subscribeIn(p, shippedIn(csv), p.recordShippedOnce())(sent)
		dead := p.awaitDeadLetters(1)[0]
		assert.Equal(t, []broker.Message{sent}, dead.Messages)
		assert.Contains(t, dead.Error, "boom")

		mended.Store(true)
		require.NoError(t, p.Replay(t.Context(), dead.ID))
		s.settle()
		assert.Equal(t, []string{"12kg"}, s.effects())
	})
}

func TestForeignIDsOfTwoTopicsOrTenantsAreApart(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	p, b := s.process(), brokertest.NewMemory("")
	countsFromOne := &broker.Format{Headers: []string{"tenant"}, Decode: func(m broker.Message) (broker.Message, error) {
		return broker.Message{ID: "1", Data: []byte(`{"Order":"a"}`), Headers: map[string]string{"tenant": string(m.Data), "baggage": "\xff"}}, nil
	}}
	p.config.Brokers = []broker.Broker{b}
	p.config.Subscriptions = []riverqueue.Subscription{{Message: Shipped{}, Format: countsFromOne, Topic: "x"}, {Message: Shipped{}, Format: countsFromOne, Topic: "y"}}
	p.start(p.recordShippedOnce())
	for _, m := range []broker.Message{{Name: "x"}, {Name: "x"}, {Name: "y"}, {Name: "y", Data: []byte("other")}} {
		require.NoError(t, b.Publish(t.Context(), m))
	}
	s.eventually("all are taken", func() bool { return len(b.Pending()) == 0 })
	s.settle()
	assert.Len(t, s.effects(), 3)
}

func TestForeignDataThatDoesNotFitIsADeadLetter(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p := s.process()
	feed := subscribeIn(p, shippedIn(broker.JSON()), p.recordShippedOnce())
	bad := []string{"", "null", "<xml/>", `{"Order":1}`, `["a"]`, `{"Order":"` + "\xe9" + `"}`, `{"Order":"a"}{"Order":"b"}`,
		`{"v":1,"id":"m","name":"order.shipped","body":{"Order":"in an envelope"}}`}
	for n, data := range bad {
		feed(broker.Message{ID: fmt.Sprint(n), Data: []byte(data)})
	}
	for n, d := range p.awaitDeadLetters(len(bad)) {
		assert.Equal(t, bad[n], string(d.Messages[0].Data))
	}
	assert.Empty(t, s.effects())
}

func TestMessageIsPublishedInAFormatWithoutThePrincipal(t *testing.T) {
	t.Parallel()
	s, js := newSite(t, "pgx"), newStream(t)
	p := s.process().start(js.module())
	require.NoError(t, p.run(func(ctx context.Context) error {
		ctx = message.WithHeaders(ctx, map[string]string{"principal": "u1", "tenant": "acme"})
		return errors.Join(p.PublishWith(ctx, Shipped{"a"}, riverqueue.PublishOptions{Format: broker.JSON("tenant"), Topic: "legacy.shipments"}),
			p.PublishWith(ctx, Shipped{"b"}, riverqueue.PublishOptions{Format: broker.CloudEvents("/shop")}))
	}))
	s.settle()

	bare, err := js.GetMsg(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, js.name+".legacy.shipments", bare.Subject)
	assert.JSONEq(t, `{"Order":"a"}`, string(bare.Data))
	assert.Equal(t, "acme", bare.Header.Get("tenant"))

	structured, err := js.GetMsg(t.Context(), 2)
	require.NoError(t, err)
	var event map[string]any
	require.NoError(t, json.Unmarshal(structured.Data, &event))
	assert.Subset(t, event, map[string]any{"specversion": "1.0", "source": "/shop", "type": "order.shipped", "data": map[string]any{"Order": "b"}})
	assert.Equal(t, "application/cloudevents+json", structured.Header.Get("Content-Type"))
	assert.NotContains(t, fmt.Sprint(bare.Header, structured.Header, event["principal"]), "u1")
}

func TestMisusedFormatsAreRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	for want, all := range map[string][]riverqueue.Subscription{
		"has no Decode":               shippedIn(new(broker.Format)),
		"remove Topic, or set Format": {{Message: Shipped{}, Topic: "t"}},
		`the Topic is "a.>"`:          {{Message: Shipped{}, Topic: "a.>", Format: broker.JSON()}},
		`both consume "order.ship"`:   {{Message: Ship{}}, {Message: Shipped{}, Topic: "order.ship", Format: broker.JSON()}},
	} {
		p := s.process()
		p.config.Brokers, p.config.Subscriptions = new(fakeBroker).only(), all
		assert.ErrorContains(t, p.build(provide(command[Ship]{}), p.recordShippedOnce()), want)
	}
	p := s.process()
	p.config.Brokers = new(fakeBroker).only()
	p.start()
	for want, opts := range map[string]riverqueue.PublishOptions{
		"has no Encode":               {Format: new(broker.Format)},
		"remove Topic, or set Format": {Topic: "t"},
		"a URI reference":             {Format: broker.CloudEvents("")},
	} {
		assert.ErrorContains(t, p.PublishWith(t.Context(), Shipped{}, opts), want)
	}
	assert.Zero(t, s.pending())
}
