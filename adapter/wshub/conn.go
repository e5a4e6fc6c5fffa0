package wshub

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/coder/websocket"

	"github.com/fxweave/fxweave/message"
)

// Why a connection was cut. All but errGone are logged.
var (
	errGone    = errors.New("the connection is closed")
	errBacklog = errors.New("its backlog of pushes reached Config.MaxBacklogBytes")
	errStalled = errors.New("a write to it took longer than Config.WriteTimeout")
	errSilent  = errors.New("it did not answer a ping in time")
	errTooBig  = errors.New("it sent a frame larger than Config.MaxFrameBytes")
	errNotUTF8 = errors.New("it sent a text frame that is not UTF-8")
)

// conn is one client. Of its three goroutines, one reads frames and handles them, one
// writes and one pings. No other goroutine waits for the client.
type conn struct {
	hub       *Hub
	callCtx   context.Context // the parent of each call's; the client's leaving does not cancel it
	principal string
	canLogIn  bool                // the upgrade request was shown to an Authenticate
	rooms     map[string]struct{} // the reader's alone
	backlog   *backlog
	replied   chan struct{} // from the writer to the reader

	alive context.Context
	cut   context.CancelCauseFunc // closes the socket; never blocks

	// turns goes up when the reader takes a frame and when it is done with it. While it
	// is odd nobody reads, and a pong goes unseen.
	turns atomic.Uint64
}

func newConn(callCtx context.Context, h *Hub) *conn {
	c := &conn{
		hub: h, callCtx: callCtx, principal: message.Principal(callCtx), rooms: map[string]struct{}{},
		backlog: newBacklog(h.config.MaxBacklogBytes), replied: make(chan struct{}, 1),
	}
	c.alive, c.cut = context.WithCancelCause(context.Background())
	return c
}

// serve runs the connection to its end. socket is the one under ws.
func (c *conn) serve(ws *websocket.Conn, socket net.Conn) {
	defer c.hub.release(c)

	// Once ws.Close has begun, ws has no way to interrupt it, and it waits without limit
	// for the rest of a frame that the client has sent a part of.
	context.AfterFunc(c.alive, func() { _ = socket.Close() })

	var parts sync.WaitGroup
	parts.Go(func() { c.read(ws) })
	parts.Go(func() { c.write(ws) })
	c.ping(ws)
	parts.Wait()
	_ = ws.CloseNow() // fails only because it is closed already

	if cause := context.Cause(c.alive); !errors.Is(cause, errGone) {
		c.hub.config.Logger.WarnContext(c.callCtx, "wshub: dropped a client",
			"reason", cause, "principal", c.principal, "address", socket.RemoteAddr().String())
	}
}

// read takes the next frame only when the last one's reply has been written. So frames
// are handled in order, and a client that sends fast or does not read is held back by TCP.
func (c *conn) read(ws *websocket.Conn) {
	defer c.cut(errGone)
	ws.SetReadLimit(int64(c.hub.config.MaxFrameBytes))
	for {
		kind, frame, err := ws.Read(context.Background())
		if errors.Is(err, websocket.ErrMessageTooBig) {
			c.closeFor(ws, websocket.StatusMessageTooBig, errTooBig)
		} else if err == nil && kind == websocket.MessageText && !utf8.Valid(frame) { // RFC 6455, 8.1
			c.closeFor(ws, websocket.StatusInvalidFramePayloadData, errNotUTF8)
		}
		if err != nil || c.alive.Err() != nil {
			return
		}
		c.turns.Add(1)
		c.backlog.oweReply()
		var answering sync.WaitGroup
		answering.Go(func() { c.answer(frame) }) // so that a handler's runtime.Goexit does not end the reader
		answering.Wait()
		select {
		case <-c.replied:
		case <-c.alive.Done():
			return
		}
		c.turns.Add(1)
	}
}

// closeFor fails the connection, and waits for the client to answer the close frame. To close
// the socket with input unread would reset it, and the client might never learn why.
func (c *conn) closeFor(ws *websocket.Conn, status websocket.StatusCode, cause error) {
	defer c.cutLater(cause)()
	_ = ws.Close(status, "")
	c.cut(cause)
}

func (c *conn) write(ws *websocket.Conn) {
	for {
		select {
		case <-c.backlog.ready:
		case <-c.alive.Done():
			return
		}
		frames, last := c.backlog.take()
		for n, out := range frames {
			if !c.writeFrame(ws, out.frame) {
				return
			}
			frames[n] = outgoing{} // its bytes no longer count, so they must not be held
			if out.reply {
				c.replied <- struct{}{}
			} else {
				c.backlog.pushWritten(out.frame)
			}
		}
		if last {
			_ = ws.Close(websocket.StatusGoingAway, "the server is stopping") // the client's answer changes nothing
			c.cut(errGone)
			return
		}
	}
}

func (c *conn) writeFrame(ws *websocket.Conn, frame []byte) bool {
	defer c.cutLater(errStalled)()
	if err := ws.Write(context.Background(), websocket.MessageText, frame); err != nil {
		c.cut(errGone)
		return false
	}
	return true
}

func (c *conn) ping(ws *websocket.Conn) {
	interval := c.hub.config.PingInterval
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-c.alive.Done():
			return
		}
		before := c.turns.Load()
		ctx, cancel := context.WithTimeout(c.alive, interval)
		err := ws.Ping(ctx)
		cancel()
		listened := before%2 == 0 && c.turns.Load() == before
		if listened && errors.Is(err, context.DeadlineExceeded) {
			c.cut(errSilent)
		}
	}
}

// goAway has the writer finish the backlog and close, all within one WriteTimeout.
func (c *conn) goAway() {
	c.backlog.end()
	cancel := c.cutLater(errStalled)
	context.AfterFunc(c.alive, func() { cancel() })
}

// cutLater cuts the connection after WriteTimeout, unless that is cancelled.
func (c *conn) cutLater(cause error) (cancel func() bool) {
	return time.AfterFunc(c.hub.config.WriteTimeout, func() { c.cut(cause) }).Stop
}
