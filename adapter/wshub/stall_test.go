package wshub_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
)

// never is a limit that no test reaches.
const never = time.Hour

func TestAStalledClientIsDroppedAndDelaysNoOne(t *testing.T) {
	p := start(t, wshub.Config{AuthorizeJoin: everyone, MaxBacklogBytes: 1 << 20, WriteTimeout: never, PingInterval: never}, nil)
	stalled, healthy := p.dial("stalled", "lobby"), p.dial("healthy", "lobby")

	// Each round would hang for an hour if anything waited for the stalled client.
	large := Note{strings.Repeat("x", 128<<10)}
	for round := 0; p.log.String() == ""; round++ {
		require.Less(t, round, 2000, "no socket buffers this much")
		require.NoError(t, p.hub.ToRoom(t.Context(), "lobby", large))
		healthy.text()
	}
	assert.Contains(t, p.log.String(), `reason="its backlog of pushes reached Config.MaxBacklogBytes" principal=stalled`)
	assert.EqualValues(t, -1, stalled.end())
	healthy.quiet()
}

func TestAClientThatReadsNoRepliesIsDropped(t *testing.T) {
	large := strings.Repeat("x", 1<<20)
	p := start(t, wshub.Config{WriteTimeout: 50 * time.Millisecond, PingInterval: never}, func(context.Context, string) (any, error) {
		return large, nil
	})
	c := p.dial("ann")
	for range 200 {
		_ = c.ws.Write(t.Context(), websocket.MessageText, []byte(callFrame("get", ""))) // fails once it is dropped
	}
	p.awaitLog("Config.WriteTimeout")
}

func TestABurstFromOneTransactionDropsNoHealthyClient(t *testing.T) {
	const burst = 20_000
	var p *process
	p = start(t, wshub.Config{}, func(ctx context.Context, _ string) (any, error) {
		for n := range burst {
			if err := p.hub.ToUser(ctx, "ann", Note{strconv.Itoa(n)}); err != nil {
				return nil, err
			}
		}
		return nil, nil
	})
	c := p.dial("ann")
	require.NoError(t, bus.Send(t.Context(), p.bus, Do{}))
	for n := range burst {
		require.Equal(t, strconv.Itoa(n), c.note())
	}
}

func TestOnePushMayBeLargerThanTheBacklog(t *testing.T) {
	p := start(t, wshub.Config{MaxBacklogBytes: 10}, nil)
	c := p.dial("ann")
	for range 3 {
		require.NoError(t, p.hub.ToUser(t.Context(), "ann", Note{"more than ten bytes"}))
		c.note()
		c.quiet()
	}
}

func TestADeadPeerIsFoundByPings(t *testing.T) {
	p := start(t, wshub.Config{PingInterval: 10 * time.Millisecond}, nil)
	p.dial("ann") // never reads, so never answers
	p.awaitLog("did not answer a ping")
}

func TestASlowCallIsNotTakenForADeadPeer(t *testing.T) {
	// The second ping is sent only after the hub has given up on the first.
	pings := make(chan struct{}, 100)
	p := start(t, wshub.Config{PingInterval: 300 * time.Millisecond}, func(context.Context, string) (any, error) {
		for range 3 {
			select {
			case <-pings:
			case <-time.After(patience):
			}
		}
		return nil, nil
	})
	c, _ := p.try("ann", &websocket.DialOptions{OnPingReceived: func(context.Context, []byte) bool {
		pings <- struct{}{}
		return true
	}})
	assert.Nil(t, c.call("get", "").Problem)

	// Nor is a client that is idle and answers.
	reply := inBackground(func() error {
		_, err := c.receive()
		return err
	})
	for range 3 {
		select {
		case <-pings:
		case err := <-reply:
			t.Fatal(err)
		}
	}
	c.send(`{"type":"leave","room":"a"}`)
	assert.NoError(t, <-reply)
}
