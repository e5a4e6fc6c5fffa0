package natsbroker_test

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
)

const (
	storedAck  = `{"stream": "shop", "seq": 7}`
	notedAck   = `{"stream": "shop", "seq": 0, "duplicate": true}`
	pendingAck = `{"stream": "shop", "error": {"code": 409, "err_code": 10158}}`

	// Streams hold ids of this form, so it must always be read.
	firstRetryID = "1\tfxweave-v1-retry-1"
)

func TestOnlyASequenceNumberOfOurStreamIsASuccess(t *testing.T) {
	t.Parallel()
	address := ownServer(t, "")
	for _, answer := range []string{
		" ", "+OK", "{}", "null", `{"stream": "shop"}`, `{"stream": "other", "seq": 7}`, `{"error": {"code": 400}}`, notedAck, pendingAck,
		`{"stream": "shop", "error": {"code": 400, "err_code": 10109}}`, `{"stream": "shop", "error": {"code": 400, "err_code": 10169}}`,
	} {
		t.Run(answer, func(t *testing.T) {
			f, on := scripted(t, address)
			on("$JS.API.STREAM.INFO.shop", always(info(t, safeStream, "")))
			on("shop.>", always(answer))
			b := f.start()
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			defer cancel()
			require.ErrorIs(t, b.Publish(ctx, message("1")), broker.ErrUnavailable)
		})
	}
}

func TestAnIDThatWasNotedInVainIsReplaced(t *testing.T) {
	t.Parallel()
	address := ownServer(t, "")
	const (
		barrier, behind = "", `{"stream": "shop", "error": {"code": 400, "err_code": 10071}}`
		duplicate       = `{"stream": "shop", "seq": 7, "duplicate": true}`
	)
	for name, test := range map[string]struct {
		stream       string
		ids, answers []string
	}{
		"it was being replicated": {"", []string{"1", barrier, "1"}, []string{notedAck, behind, duplicate}},
		"it was dropped":          {"", []string{"1", barrier, "1", firstRetryID}, []string{notedAck, behind, notedAck, storedAck}},
		"twice, by 2.11": {
			`"metadata": {"_nats.level": "1"}`,
			[]string{"1", barrier, "1", firstRetryID, barrier, firstRetryID, "1\tfxweave-v1-retry-2"},
			[]string{pendingAck, behind, pendingAck, pendingAck, behind, pendingAck, storedAck},
		},
		"2.12 is waited for": {`"metadata": {"_nats.level": "2"}`, []string{"1", "1", "1"}, []string{pendingAck, pendingAck, duplicate}},
	} {
		t.Run(name, func(t *testing.T) {
			f, on := scripted(t, address)
			on("$JS.API.STREAM.INFO.shop", always(info(t, safeStream, test.stream)))
			ids := make(chan string, 100)
			on("shop.>", func(msg *nats.Msg) string {
				ids <- msg.Header.Get(jetstream.MsgIDHeader)
				return test.answers[min(len(ids), len(test.answers))-1]
			})
			require.NoError(t, f.start().Publish(t.Context(), message("1")))
			require.Len(t, ids, len(test.ids))
			for _, want := range test.ids {
				assert.Equal(t, want, <-ids)
			}
		})
	}
}

func TestAFullStreamUsesUpNoIDs(t *testing.T) {
	f, on := scripted(t, ownServer(t, ""))
	on("$JS.API.STREAM.INFO.shop", always(`{"config": {`+safeStream+`, "discard": "new", "max_msgs": 1}, "state": {"messages": 1}}`))
	on("shop.>", func(msg *nats.Msg) string {
		assert.Equal(t, "1", msg.Header.Get(jetstream.MsgIDHeader))
		return notedAck
	})
	err := f.start().Publish(t.Context(), message("1"))
	require.ErrorIs(t, err, broker.ErrUnavailable)
	require.ErrorContains(t, err, "it is full")
}

func TestAConsumerSeesTheIDThatWasPublished(t *testing.T) {
	f := newFixture(t)
	seen, _ := f.consume(f.start(), nil)
	_, err := f.js.Publish(t.Context(), f.Stream+"."+placed, message("1").Data, jetstream.WithMsgID(firstRetryID))
	require.NoError(t, err)
	assert.Equal(t, message("1"), withoutPosition(receive(t, seen)))
}

func TestAReplyThatComesBeforeTheStreamsIsPassedOver(t *testing.T) {
	f, on := scripted(t, ownServer(t, ""))
	on("$JS.API.STREAM.INFO.shop", always(info(t, safeStream, "")))
	on("shop.>", func(msg *nats.Msg) string {
		assert.NoError(t, msg.Respond(nil))
		assert.NoError(t, msg.Respond([]byte(`{"stream": "other", "error": {"code": 400}}`)))
		return storedAck
	})
	require.NoError(t, f.start().Publish(t.Context(), message("1")))
}

func TestASubscriberDoesNotHideThatTheStreamIsGone(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	b := f.start()
	_, err := f.js.Conn().SubscribeSync(f.Stream + ".>")
	require.NoError(t, err)
	require.NoError(t, f.js.DeleteStream(t.Context(), f.Stream))
	f.publish(b, "1")
	f.logged("level=ERROR .*the stream was deleted")
}

func TestMirrorsAndSourcesGetOurMessages(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publish(f.start(), numbers(3)...)
	origin := &jetstream.StreamSource{Name: f.Stream}
	for _, config := range []jetstream.StreamConfig{{Mirror: origin}, {Sources: []*jetstream.StreamSource{origin}}} {
		config.Name = newFixture(t).Stream
		stream, err := f.js.CreateStream(t.Context(), config)
		require.NoError(t, err)
		eventually(t, func() bool { return infoOf(t, stream).State.Msgs == 3 })
	}
}
