// Package testproxy stands between a test and its server, so that the test can have an
// outage of its own.
package testproxy

import (
	"bytes"
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
)

// Proxy forwards TCP connections from a loopback port. It is safe for concurrent use.
type Proxy struct {
	addr string

	mu    sync.Mutex
	state state
	links map[*link]struct{}
	traps [][]byte
}

type state int

const (
	forwarding state = iota
	cut
	stalled
)

// link is one connection through the proxy.
type link struct {
	client, upstream net.Conn
	lossy            bool // some of its traffic was swallowed
}

func (l *link) close() { _, _ = l.client.Close(), l.upstream.Close() }

// New returns a proxy to upstreamAddr, a host and port. It ends with the test.
func New(tb testing.TB, upstreamAddr string) *Proxy {
	tb.Helper()
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	p := &Proxy{addr: listener.Addr().String(), links: map[*link]struct{}{}}
	var wg sync.WaitGroup
	tb.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
		wg.Wait()
	})
	wg.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			// Not the test's context, which ends before the cleanups that still use the proxy.
			upstream, err := new(net.Dialer).DialContext(context.Background(), "tcp", upstreamAddr)
			if err != nil {
				tb.Errorf("testproxy: %v", err)
				_ = client.Close()
				continue
			}
			if l := (&link{client: client, upstream: upstream}); p.admit(l) {
				wg.Go(func() { p.pipe(l, upstream, client) })
				wg.Go(func() { p.pipe(l, client, upstream) })
			}
		}
	})
	return p
}

// Addr returns the host and port to connect to.
func (p *Proxy) Addr() string { return p.addr }

// Cut closes the live connections, and each new one as it arrives. The proxy keeps its
// port, which another test could otherwise take.
func (p *Proxy) Cut() { p.enter(cut) }

// Stall swallows the traffic of live and new connections, both ways, without closing
// them, as a network does that has lost its route.
func (p *Proxy) Stall() { p.enter(stalled) }

// StallNext stalls only the connection that next carries text, within one read.
func (p *Proxy) StallNext(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.traps = append(p.traps, []byte(text))
}

// Restore forwards again. It closes the connections that lost traffic in a stall, since
// TCP never delivers a stream with a hole in it.
func (p *Proxy) Restore() { p.enter(forwarding) }

func (p *Proxy) enter(s state) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = s
	for l := range p.links {
		if s == cut || s == forwarding && l.lossy {
			l.close()
		}
	}
}

func (p *Proxy) admit(l *link) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state == cut {
		l.close()
		return false
	}
	p.links[l] = struct{}{}
	return true
}

func (p *Proxy) pipe(l *link, to io.Writer, from io.Reader) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if n > 0 && !p.swallows(l, buffer[:n]) {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			break
		}
	}
	l.close()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.links, l)
}

func (p *Proxy) swallows(l *link, data []byte) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := slices.IndexFunc(p.traps, func(text []byte) bool { return bytes.Contains(data, text) }); n >= 0 {
		p.traps, l.lossy = slices.Delete(p.traps, n, n+1), true
	}
	l.lossy = l.lossy || p.state == stalled
	return l.lossy
}
