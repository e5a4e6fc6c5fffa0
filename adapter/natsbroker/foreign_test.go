package natsbroker_test

import (
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryForeignMessageIsHandledAndHoldsUpNoOther(t *testing.T) {
	address := ownServer(t, `jetstream {store_dir: "DIR"}`)
	f := fixtureOn(t, "nats://"+address)
	f.Workers = 3
	b := f.start()

	type foreign struct{ header, body string }
	all := []foreign{
		{"NATS/1.0\r\n\r\n", ""},
		{"NATS/1.0\r\nStatus: shipped\r\n\r\n", ""},
		{"NATS/1.0\r\nStatus: 409\r\nDescription: Consumer Deleted\r\n\r\n", ""},
		{"NATS/1.0\r\nNats-Pin-Id: x\r\n\r\n", "pinned"},
		{"NATS/1.0\r\nNats-Msg-Id: \xff\x00\r\n\r\n", "\xff\x00"},
		{"NATS/1.0\r\nno colon\r\n\r\n", "malformed"},
		{"NATS/1.0 1\r\n\r\n", ""},
		{"HTTP/1.1 200\r\n\r\n", ""},
		{"NATS/1.0\r\n\r\n", strings.Repeat("x", int(f.js.Conn().MaxPayload())-12)},
	}
	for _, status := range []int{100, 400, 404, 408, 409, 423, 503} {
		all = append(all, foreign{fmt.Sprintf("NATS/1.0 %d\r\n\r\n", status), ""}, foreign{fmt.Sprintf("NATS/1.0\r\nStatus: %d\r\n\r\n", status), ""})
	}
	// nats.go cannot write most of these headers.
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	text := "CONNECT {\"headers\":true,\"verbose\":false}\r\n"
	for _, odd := range []string{"order.*", "order.>", "order.placed.x", "\xff"} { // no name of ours
		text += fmt.Sprintf("PUB %s.%s 0\r\n\r\n", f.Stream, odd)
	}
	var want, got []string
	for _, m := range all {
		text += fmt.Sprintf("HPUB %s.%s %d %d\r\n%s%s\r\n", f.Stream, placed, len(m.header), len(m.header+m.body), m.header, m.body)
		want = append(want, m.body)
	}
	_, err = conn.Write([]byte(text))
	require.NoError(t, err)

	seen, _ := f.consume(b, nil)
	for range all {
		m := receive(t, seen)
		assert.False(t, m.Redelivered)
		got = append(got, string(m.Data))
	}
	assert.ElementsMatch(t, want, got)
	f.publish(b, "1")
	assert.Equal(t, message("1"), withoutPosition(receive(t, seen)))
	f.settled()
	f.logged("level=WARN .*malformed headers")
	assert.NotContains(t, f.log.String(), "level=ERROR")
}

func TestABatchOfTheLargestMessagesFitsInTheServersBuffer(t *testing.T) {
	f := fixtureOn(t, "nats://"+ownServer(t, `jetstream {store_dir: "DIR"}, max_payload: 8MB`))
	f.Workers = 10
	pulls, err := f.js.Conn().SubscribeSync("$JS.API.CONSUMER.MSG.NEXT.>")
	require.NoError(t, err)
	require.NoError(t, f.js.Conn().Flush())
	b := f.start()
	release := make(chan struct{})
	defer close(release)
	seen, _ := f.consume(b, until(release))
	pull, err := pulls.NextMsg(patience)
	require.NoError(t, err)
	var request struct{ Batch int }
	require.NoError(t, json.Unmarshal(pull.Data, &request))
	assert.Equal(t, 4, request.Batch)

	f.publish(b, numbers(10)...)
	eventually(t, func() bool { return len(seen) == 10 }) // every worker is still used
}

func TestAnAcknowledgementIsRepeatedUntilItIsConfirmed(t *testing.T) {
	t.Parallel()
	f, on := scripted(t, ownServer(t, ""))
	const ackSubject = "ack"
	conn, err := nats.Connect(f.URL)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	var pulls, acks atomic.Int32
	on(jetstream.DefaultAPIPrefix+"STREAM.INFO.shop", always(info(t, safeStream, "")))
	on(jetstream.DefaultAPIPrefix+"CONSUMER.INFO.shop.*", always(info(t, safeConsumer, "")))
	on(jetstream.DefaultAPIPrefix+"CONSUMER.MSG.>", func(pull *nats.Msg) string {
		if pulls.Add(1) == 1 {
			assert.NoError(t, conn.PublishRequest(pull.Reply, ackSubject, nil))
		}
		return ""
	})
	on(ackSubject, func(*nats.Msg) string {
		if acks.Add(1) == 1 {
			return ""
		}
		return "confirmed"
	})
	seen, stop := f.consume(f.start(), nil)
	receive(t, seen)
	eventually(t, func() bool { return acks.Load() == 2 })
	require.NoError(t, stop(t.Context()))
	assert.NotContains(t, f.log.String(), "did not confirm")
}
