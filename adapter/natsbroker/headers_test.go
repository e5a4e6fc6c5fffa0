package natsbroker_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	brokertest.Run(t, func(t *testing.T) broker.Broker {
		f := newFixture(t)
		f.RedeliverAfter = 500 * time.Millisecond
		b := f.start()
		assert.Equal(t, "nats", b.MessagingSystem())
		return b
	})
}

func TestHeadersThatNATSWouldAlterOrObeyAreRefused(t *testing.T) {
	f := newFixture(t)
	b := f.start()
	for want, headers := range map[string][][2]string{
		"is malformed":       {{"", "v"}, {"a b", "v"}, {"a:b", "v"}, {"é", "v"}, {"a\n", "v"}},
		"is NATS's own":      {{"Nats-Rollup", "all"}, {"nats-msg-id", "2"}, {"NATS-TTL", "1s"}},
		"control characters": {{"a", "secret\r\nb: c"}, {"a", "secret\n"}, {"a", " secret"}, {"a", "secret "}, {"a", "\tsecret"}},
		"a server can take":  {{"X-Nats-Msg-Id", "2"}, {"a", "secret Nats-Expected-Stream: other"}, {"a", "Nats-Rollup: all"}},
	} {
		for _, header := range headers {
			m := message("1")
			m.Headers = map[string]string{header[0]: header[1]}
			err := b.Publish(t.Context(), m)
			require.ErrorContains(t, err, want, "%q", header)
			require.NotErrorIs(t, err, broker.ErrUnavailable)
			assert.NotContains(t, err.Error(), "secret")
		}
	}
	assert.Zero(t, f.stream().CachedInfo().State.Msgs)
}

func TestUnfitTracingHeadersDoNotHoldAMessageBack(t *testing.T) {
	f := newFixture(t)
	b := f.start()
	seen, _ := f.consume(b, nil)
	m := message("1")
	m.Headers = map[string]string{"correlation-id": "a\n", "tracestate": "a=b ", "baggage": "a=Nats-Rollup", "traceparent": "fit"}
	require.NoError(t, b.Publish(t.Context(), m))
	assert.Equal(t, map[string]string{"traceparent": "fit"}, receive(t, seen).Headers)
}

func TestAConsumerGetsTheSendersHeaders(t *testing.T) {
	f := newFixture(t)
	seen, _ := f.consume(f.start(), nil)
	_, err := f.js.PublishMsg(t.Context(), &nats.Msg{Subject: f.Stream + "." + placed, Header: nats.Header{
		"ce-type": {"first", "second"}, "CE-Type": {"other"}, "nats-own": {"x"},
	}}, jetstream.WithExpectStream(f.Stream))
	require.NoError(t, err)
	m := receive(t, seen)
	assert.Empty(t, m.ID)
	assert.Equal(t, map[string]string{"ce-type": "first", "CE-Type": "other"}, m.Headers)
}

// Inboxes store positions, so their form may never change.
func TestAStreamThatIsMadeAgainRepeatsNoPosition(t *testing.T) {
	f := newFixture(t)
	first := func() string {
		b := f.start()
		seen, stop := f.consume(b, nil)
		f.publish(b, "1")
		position := receive(t, seen).Position
		stored, err := f.stream().GetMsg(t.Context(), 1)
		require.NoError(t, err)
		assert.Equal(t, fmt.Sprintf("%s:%d:1", f.Stream, stored.Time.UnixNano()), position)
		require.NoError(t, stop(t.Context()))
		require.NoError(t, b.Stop(t.Context()))
		require.NoError(t, f.js.DeleteStream(t.Context(), f.Stream))
		return position
	}
	before, after := first(), first()
	assert.NotEqual(t, before, after)
}
