package httpapi

import (
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// connections are those of a [Server] that are neither closed nor hijacked. net/http's Shutdown
// waits for all of them alike, so this ends the ones that have no work to finish.
type connections struct {
	mu   sync.Mutex
	open map[net.Conn]*connection
}

type connection struct {
	state  http.ConnState // under connections.mu
	cancel context.CancelFunc
	latest atomic.Pointer[exchange] // nil between requests
}

type connectionKey struct{}

func (cs *connections) add(ctx context.Context, socket net.Conn) context.Context {
	c := &connection{state: http.StateNew}
	ctx, c.cancel = context.WithCancel(ctx)
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.open[socket] = c
	return context.WithValue(ctx, connectionKey{}, c)
}

func (cs *connections) setState(socket net.Conn, state http.ConnState) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	c := cs.open[socket]
	if c == nil {
		return
	}
	c.state = state
	c.latest.Store(nil)
	if state == http.StateClosed || state == http.StateHijacked {
		delete(cs.open, socket)
	}
}

// gracePeriods is how long a stop waits for requests that may never end.
type gracePeriods struct {
	began  time.Time
	stall  time.Duration // for the client to send more, or to take the end of its stream
	stream time.Duration // for a stream that may be about to end by itself
}

// drain sweeps the connections until Shutdown has returned, and returns its error.
func (cs *connections) drain(ctx context.Context, shutDown <-chan error) error {
	left := 10 * time.Second
	if deadline, ok := ctx.Deadline(); ok {
		left = time.Until(deadline)
	}
	p := gracePeriods{time.Now(), min(time.Second, left/4), left / 2}
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for {
		cs.sweep(p)
		select {
		case err := <-shutDown:
			return err
		case <-ticker.C:
		}
	}
}

// sweep ignores errors, which only say that a socket is closed already.
func (cs *connections) sweep(p gracePeriods) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	now := time.Now()
	waited := now.Sub(p.began)
	for socket, c := range cs.open {
		if c.state == http.StateNew { // no request has arrived whole
			_ = socket.Close()
		}
		x := c.latest.Load()
		if x == nil {
			continue
		}
		if since := x.awaitedSince.Load(); since != nil && min(waited, now.Sub(*since)) >= p.stall {
			_ = socket.SetReadDeadline(now)
		}
		kind := streamKind(x.stream.Load())
		if due := kind == resumable || kind == openEnded && waited >= p.stream; due && !x.toldToEnd.Swap(true) {
			c.cancel()
			_ = socket.SetWriteDeadline(now.Add(p.stall))
		}
	}
}

// cancelAll cancels the requests in progress, and reports whether there were any.
func (cs *connections) cancelAll() (found bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, c := range cs.open {
		found = found || c.state == http.StateActive
		c.cancel() // closing the socket would not, while the body is unread
	}
	return found
}
