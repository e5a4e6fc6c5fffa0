package wshub_test

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
)

func inBackground(run func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- run() }()
	return done
}

func TestNewRefusesMistakes(t *testing.T) {
	mistakes := map[string]wshub.Config{
		"Config.MaxFrameBytes is -1":   {MaxFrameBytes: -1},
		"Config.MaxBacklogBytes is -1": {MaxBacklogBytes: -1},
		"Config.MaxRooms is -1":        {MaxRooms: -1},
		"Config.WriteTimeout is -1s":   {WriteTimeout: -time.Second},
		"Config.PingInterval is -1s":   {PingInterval: -time.Second},
		"Config.Routes[0] has no name": {Routes: []wshub.Route{{}}},
		`wshub_test.Do and wshub_test.Get are both named "a"`: {
			Routes: []wshub.Route{wshub.Command[Do]("a"), wshub.Query[Get, any]("a")},
		},
	}
	for _, origin := range []string{
		"", "*", "null", "example.com", "https://*", "https://*:*", "https://*.com", "https://*example.com", "https://example.*",
		"*://example.com", "https://example.com/", "https://exampl?.com", "https://[a-z].com",
	} {
		mistakes["Config.Origins has "+strconv.Quote(origin)] = wshub.Config{Origins: []string{origin}}
	}
	r := new(relay)
	for text, config := range mistakes {
		_, err := wshub.New(r, new(bus.Bus), config)
		assert.ErrorContains(t, err, text)
	}
	_, err := wshub.New(nil, new(bus.Bus), wshub.Config{})
	assert.ErrorContains(t, err, "the relay is nil")
	_, err = wshub.New(r, nil, wshub.Config{})
	assert.ErrorContains(t, err, "the bus is nil")
	assert.Empty(t, r.subscribers)
}

func TestStartChecksTheRoutes(t *testing.T) {
	p := wire(t, new(relay), nil)
	var err error
	p.hub, err = wshub.New(p.relay, p.bus, wshub.Config{Routes: []wshub.Route{
		wshub.Command[Note]("a"), wshub.Command[*Do]("b"), wshub.Query[Do, any]("c"), wshub.Query[Make, any]("d"), wshub.Query[Get, int]("e"),
	}})
	require.NoError(t, err)
	assert.EqualError(t, p.hub.Start(t.Context()), `wshub: the route "a" is for wshub_test.Note, which has no handler: give its constructor to Provide
wshub: the route "b" is for *wshub_test.Do, which has no handler: give its constructor to Provide
wshub: the route "c" does not fit wshub_test.doHandler, a handler of the kind command: use wshub.Command[wshub_test.Do]
wshub: the route "d" does not fit wshub_test.makeHandler, a handler of the kind result command: use wshub.ResultCommand[wshub_test.Make, interface {}]
wshub: the route "e" does not fit wshub_test.getHandler, a handler of the kind query: use wshub.Query[wshub_test.Get, interface {}]`)
	p.serve(p.hub)
	_, status := p.try("ann", nil)
	assert.Equal(t, http.StatusServiceUnavailable, status)

	early, err := wshub.New(p.relay, new(bus.Bus), wshub.Config{})
	require.NoError(t, err)
	assert.ErrorContains(t, early.Start(t.Context()), "before the handlers were in place")
}

func TestStoppingDrainsCallsThenFlushesAndCloses(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	var p *process
	p = start(t, wshub.Config{}, func(ctx context.Context, text string) (any, error) {
		close(entered)
		<-proceed
		return nil, p.insert(ctx, text)
	})
	busy, idle := p.dial("ann"), p.dial("bob")
	busy.send(callFrame("do", "last"))
	<-entered

	drained := inBackground(func() error { return p.hub.Drain(t.Context()) })
	for idle.ask(`{"type":"leave","room":"a"}`).Problem == nil { // until Drain has begun
	}
	assert.Equal(t, http.StatusServiceUnavailable, idle.call("do", "late").Problem.Status)
	_, status := p.try("cy", nil)
	assert.Equal(t, http.StatusServiceUnavailable, status)
	assert.Empty(t, drained)
	close(proceed)
	require.NoError(t, <-drained)
	assert.Equal(t, "last", p.rows())

	const pushes = 500
	for n := range pushes {
		require.NoError(t, p.hub.ToUser(t.Context(), "bob", Note{strconv.Itoa(n)}))
	}
	closed := inBackground(func() error { return p.hub.Close(t.Context()) })
	assert.Equal(t, `{"type":"reply"}`, busy.text())
	assert.Equal(t, websocket.StatusGoingAway, busy.end())
	for n := range pushes {
		require.Equal(t, strconv.Itoa(n), idle.note())
	}
	assert.Equal(t, websocket.StatusGoingAway, idle.end())
	assert.NoError(t, <-closed)
	assert.Empty(t, p.log.String())
	assert.ErrorContains(t, p.hub.Start(t.Context()), "has been stopped")
}

func TestTheDeadlineForStoppingCancelsCallsAndCutsConnections(t *testing.T) {
	entered := make(chan struct{})
	var p *process
	p = start(t, wshub.Config{WriteTimeout: never}, func(ctx context.Context, text string) (any, error) {
		assert.NoError(t, p.insert(ctx, text))
		close(entered)
		<-ctx.Done()
		return nil, ctx.Err()
	})
	c := p.dial("ann")
	c.send(callFrame("do", "undone"))
	<-entered
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, p.hub.Close(ctx), context.Canceled)
	c.end()
	require.NoError(t, p.hub.Close(t.Context()))
	assert.Empty(t, p.rows())
}

// Package websocket would wait for the rest of this client's frame for ever.
func TestClosingIsNotHeldUpByHalfAFrame(t *testing.T) {
	p := start(t, wshub.Config{WriteTimeout: 100 * time.Millisecond, MaxFrameBytes: 4}, nil)
	var socket net.Conn
	p.try("ann", &websocket.DialOptions{HTTPClient: &http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (_ net.Conn, err error) {
			socket, err = new(net.Dialer).DialContext(ctx, network, address)
			return socket, err
		},
	}}})
	_, err := socket.Write([]byte("\x81\xe4\x00\x00\x00\x00ten of 100"))
	require.NoError(t, err)
	p.awaitLog("Config.MaxFrameBytes")

	p.dial("bob") // never answers the close frame
	assert.NoError(t, p.hub.Close(t.Context()))
}

func TestClosingWhileClientsComeCallAndGo(t *testing.T) {
	var p *process
	p = start(t, wshub.Config{AuthorizeJoin: everyone}, func(ctx context.Context, text string) (any, error) {
		return nil, p.hub.ToRoom(ctx, "lobby", Note{text})
	})
	ctx, visits := t.Context(), make(chan struct{}, 1)
	var clients sync.WaitGroup
	for range 8 {
		clients.Go(func() {
			for {
				ws, _, err := websocket.Dial(ctx, p.server.URL+"?user=ann", nil) //nolint:bodyclose // Dial does
				if err != nil {
					return
				}
				// Any of these may fail, once the hub is closing.
				_ = ws.Write(ctx, websocket.MessageText, []byte(`{"type":"join","room":"lobby"}`))
				_ = ws.Write(ctx, websocket.MessageText, []byte(callFrame("get", "hello")))
				_, _, _ = ws.Read(ctx)
				_ = ws.Close(websocket.StatusNormalClosure, "")
				select {
				case visits <- struct{}{}:
				default:
				}
			}
		})
	}
	for range 50 {
		<-visits
	}
	assert.NoError(t, p.hub.Close(ctx))
	clients.Wait()
}
