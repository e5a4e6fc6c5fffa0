package wshub

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/internal/adapter/jsonshape"
	"github.com/fxweave/fxweave/internal/adapter/origin"
	"github.com/fxweave/fxweave/internal/wiring/answers"
)

// Relay is for adapters. It carries pushes from a transaction to the hubs of all processes. *riverqueue.Queue is one.
type Relay interface {
	// Broadcast stages payload in the transaction of ctx. After the commit it is
	// passed to the subscribers of every process, this one included.
	Broadcast(ctx context.Context, payload []byte) error

	// OnBroadcast subscribes fn, which does not block and does not keep payload.
	OnBroadcast(fn func(payload []byte))
}

// Hub holds the WebSocket connections of one process. It is the [net/http.Handler]
// that accepts them, and handlers depend on it to push. It is safe for concurrent use.
type Hub struct {
	relay   Relay
	bus     *bus.Bus
	config  Config
	origins origin.List
	rules   outcome.Rules[*httpapi.Problem]
	results *outcome.Encoder
	pushes  jsonshape.Encoder
	routes  map[string]Route
	members members

	// callCtx is the parent of every call's context. Only a missed deadline for
	// stopping cancels it while a call runs.
	callCtx     context.Context
	cancelCalls context.CancelFunc

	mu    sync.RWMutex
	state state
	conns map[*conn]struct{}

	// These grow only under mu, while the state is serving.
	calls, open sync.WaitGroup
}

type state int

const (
	created state = iota
	serving
	stopping
)

// New returns a hub that is subscribed to relay, so call it before the relay starts.
// The hub can push at once, and accepts clients after [Hub.Start].
func New(relay Relay, b *bus.Bus, config Config) (*Hub, error) {
	switch {
	case relay == nil:
		return nil, errors.New("wshub: the relay is nil: pass a *riverqueue.Queue")
	case b == nil:
		return nil, errors.New("wshub: the bus is nil: pass the container's *bus.Bus")
	}
	config = config.withDefaults()
	origins, originsErr := origin.Parse("wshub: Config.Origins", config.Origins, config.Logger)
	routes, routesErr := routesByName(config.Routes)
	if err := errors.Join(config.checkLimits(), originsErr, routesErr, answers.Check(config.Answers)); err != nil {
		return nil, err
	}
	h := &Hub{relay: relay, bus: b, config: config, origins: origins, rules: rulesOf(config), routes: routes, conns: map[*conn]struct{}{}}
	h.results, h.pushes.Logger = outcome.NewEncoder(config.Logger), config.Logger
	h.callCtx, h.cancelCalls = context.WithCancel(context.Background())
	relay.OnBroadcast(h.deliver)
	return h, nil
}

// Start checks that every route has its handler, and lets clients connect. Call it
// after the container is sealed. A hub that has been stopped does not start again.
func (h *Hub) Start(context.Context) error {
	if err := checkRoutes(h.routes, h.bus); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.state == stopping {
		return errors.New("wshub: the hub has been stopped: make a new one")
	}
	h.state = serving
	return nil
}

// Health returns the check "websocket", which [Module] offers. It fails unless the hub accepts clients.
func (h *Hub) Health() health.Check {
	return health.Check{Name: "websocket", Run: func(context.Context) error {
		h.mu.RLock()
		defer h.mu.RUnlock()
		if h.state != serving {
			return errors.New("wshub: the hub has not started, or has been drained")
		}
		return nil
	}}
}

// Drain refuses new connections and frames, and waits for the calls that are running.
// If ctx ends first, it cancels them. Connections stay open, and still receive pushes.
func (h *Hub) Drain(ctx context.Context) error {
	h.mu.Lock()
	h.state = stopping
	h.mu.Unlock()
	defer h.cancelCalls()
	if err := wait(ctx, &h.calls); err != nil {
		return fmt.Errorf("wshub: ran out of time to drain, and cancelled any running calls: %w", err)
	}
	return nil
}

// Close drains the hub, writes what is waiting for each client, and closes each
// connection as "going away". It cuts those that take longer than
// [Config.WriteTimeout], and all of them if ctx ends.
func (h *Hub) Close(ctx context.Context) error {
	var drainErr error
	if h.callCtx.Err() == nil { // or else a call that has outlasted Drain would cost every client its close frame
		drainErr = h.Drain(ctx)
	}
	h.eachConn(func(c *conn) { c.goAway() })
	if err := wait(ctx, &h.open); err != nil {
		h.eachConn(func(c *conn) { c.cut(errGone) })
		return errors.Join(drainErr, fmt.Errorf("wshub: ran out of time to close, and cut any open connections: %w", err))
	}
	return drainErr
}

func wait(ctx context.Context, group *sync.WaitGroup) error {
	done := make(chan struct{})
	go func() {
		group.Wait()
		close(done)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (h *Hub) eachConn(do func(*conn)) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	for c := range h.conns {
		do(c)
	}
}

// admit enrols c, unless the hub is not serving. [Hub.release] undoes it.
func (h *Hub) admit(c *conn) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.state != serving {
		return false
	}
	h.conns[c] = struct{}{}
	h.open.Add(1)
	if c.principal != "" {
		h.members.add(audience{userKind, c.principal}, c)
	}
	return true
}

func (h *Hub) release(c *conn) {
	h.members.remove(audience{userKind, c.principal}, c)
	for room := range c.rooms {
		h.members.remove(audience{roomKind, room}, c)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.conns, c)
	h.open.Done()
}

// beginCall adds to h.calls, unless the hub is not serving.
func (h *Hub) beginCall() bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if h.state != serving {
		return false
	}
	h.calls.Add(1)
	return true
}
