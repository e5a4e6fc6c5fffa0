package natsbroker_test

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
)

func TestPublishStoresAnIDOnce(t *testing.T) {
	f := newFixture(t)
	f.Prefix = f.Stream + ".eu"
	f.publish(f.start(), "1", "1", "2")
	assert.EqualValues(t, 2, f.stream().CachedInfo().State.Msgs)
	stored, err := f.stream().GetMsg(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, f.Stream+".eu.order.placed", stored.Subject)
	assert.Equal(t, "1", stored.Header.Get("Nats-Msg-Id"))
	assert.Equal(t, "data of 1", string(stored.Data))
}

func TestPublishBlamesTheMessageOnlyForItsOwnFaults(t *testing.T) {
	f := newFixture(t)
	f.createStream(jetstream.StreamConfig{MaxMsgSize: 1000, MaxMsgs: 1, Discard: jetstream.DiscardNew})
	b := f.start()
	refused := func(m broker.Message, want string) {
		err := b.Publish(t.Context(), m)
		require.ErrorContains(t, err, want)
		require.NotErrorIs(t, err, broker.ErrUnavailable)
	}
	for _, name := range []string{"", "*", "a.>", "a b", "a..b", ".a", "a~b", "é", "a\r\n", strings.Repeat("a", 129)} {
		refused(broker.Message{ID: "1", Name: name}, "no message name")
		_, err := b.Consume(t.Context(), name, until(nil))
		require.ErrorContains(t, err, "no message name")
	}
	for _, id := range []string{"", " 1", "1\r\nNats-Rollup: all"} {
		refused(message(id), "the id is")
	}
	refused(broker.Message{ID: "1", Name: placed, Data: make([]byte, 1000)}, "max_msg_size")
	huge := broker.Message{ID: "1", Name: placed, Data: make([]byte, f.js.Conn().MaxPayload())}
	refused(huge, "max_payload")
	require.ErrorIs(t, b.Publish(t.Context(), huge), nats.ErrMaxPayload)

	f.publish(b, "1")
	require.ErrorIs(t, b.Publish(t.Context(), message("2")), broker.ErrUnavailable, "the stream is full")
	require.NoError(t, f.stream().Purge(t.Context()))
	f.publish(b, "2")
	assert.EqualValues(t, 1, f.stream().CachedInfo().State.Msgs, "the refusal did not make it a duplicate")
}

func TestAnotherStreamsAcknowledgementIsNoSuccess(t *testing.T) {
	t.Parallel()
	f, other := newFixture(t), newFixture(t)
	f.createStream(jetstream.StreamConfig{})
	f.CreateStream = false
	b := f.start()
	require.NoError(t, f.js.DeleteStream(t.Context(), f.Stream))
	other.createStream(jetstream.StreamConfig{Subjects: []string{f.Stream + ".>"}})
	err := b.Publish(t.Context(), message("1"))
	require.ErrorIs(t, err, broker.ErrUnavailable)
	require.ErrorContains(t, err, other.Stream)
	f.logged("level=ERROR .* is missing")
	require.ErrorIs(t, b.Publish(briefly(t), message("2")), broker.ErrUnavailable)
	assert.EqualValues(t, 1, other.stream().CachedInfo().State.Msgs, "no more goes astray")
}
