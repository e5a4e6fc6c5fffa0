package wshub

import (
	"bufio"
	"context"
	"crypto/tls"
	"net"
	"net/http"

	"github.com/coder/websocket"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/message"
)

// ServeHTTP makes the request a WebSocket connection, and returns without waiting for
// that to end. It authenticates nobody: mount it under middleware that does.
//
// The connection keeps the [message.Headers] of the request's context, the principal
// among them, and none of the context's other values.
func (h *Hub) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !canHijack(w) {
		h.config.Logger.ErrorContext(r.Context(), "wshub: cannot take over the connection: "+
			"serve the hub over HTTP/1.1, and give each middleware's ResponseWriter an Unwrap method", "protocol", r.Proto)
		http.Error(w, "this connection cannot be upgraded to a WebSocket", http.StatusNotImplemented)
		return
	}
	// It is admitted first, so that a client that sees itself connected gets its user's pushes.
	c := newConn(h.contextFor(r), h)
	c.canLogIn = outcome.HasLogin(r.Context())
	if !h.admit(c) {
		http.Error(w, notServing, http.StatusServiceUnavailable)
		return
	}
	accepted := false
	defer func() {
		if !accepted {
			c.cut(errGone)
			h.release(c)
		}
	}()
	taker := &socketTaker{ResponseWriter: w}
	listed := h.origins.Has(r.Header.Get("Origin")) // if it is not, Accept admits only the request's own host
	ws, err := websocket.Accept(taker, r, &websocket.AcceptOptions{InsecureSkipVerify: listed})
	if err != nil { // Accept has answered
		h.config.Logger.InfoContext(r.Context(), "wshub: refused a connection", "error", err, "address", r.RemoteAddr)
		return
	}
	accepted = true
	go c.serve(ws, taker.socket)
}

// contextFor does not derive from the request's context, which may hold a call tree, a
// span or an idempotency key. None of those is true of the frames that follow.
func (h *Hub) contextFor(r *http.Request) context.Context {
	headers := message.Headers(r.Context())
	for _, ofOneMessage := range [...]string{correlation.MessageIDHeader, "traceparent", "tracestate"} {
		delete(headers, ofOneMessage)
	}
	return message.WithOrigin(message.WithHeaders(h.callCtx, headers), message.WebSocket)
}

func canHijack(w http.ResponseWriter) bool {
	for {
		switch t := w.(type) {
		case http.Hijacker:
			return true
		case interface{ Unwrap() http.ResponseWriter }:
			w = t.Unwrap()
		default:
			return false
		}
	}
}

// socketTaker notes the socket that websocket.Accept takes over.
type socketTaker struct {
	http.ResponseWriter
	socket net.Conn
}

func (t *socketTaker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	// Gin holds the status back. Accept knows that, but cannot see Gin through t.
	if gin, ok := t.ResponseWriter.(interface{ WriteHeaderNow() }); ok {
		gin.WriteHeaderNow()
	}
	conn, buffered, err := http.NewResponseController(t.ResponseWriter).Hijack()
	t.socket = conn
	if secure, ok := conn.(*tls.Conn); ok { // whose Close would write to a client that has stalled
		t.socket = secure.NetConn()
	}
	return conn, buffered, err
}
