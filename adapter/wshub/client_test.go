package wshub_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// client is a real WebSocket client. It answers pings only while it reads.
type client struct {
	t  *testing.T
	ws *websocket.Conn
}

type frame struct {
	Type, Room, Name string
	ID, Data         json.RawMessage
	Problem          *httpapi.Problem
}

// try returns the status of the handshake, and a client if that was 101.
func (p *process) try(user string, options *websocket.DialOptions) (*client, int) {
	p.t.Helper()
	ws, response, err := websocket.Dial(p.t.Context(), p.server.URL+"?user="+url.QueryEscape(user), options) //nolint:bodyclose // Dial does
	require.NotNil(p.t, response, err)
	if err != nil {
		return nil, response.StatusCode
	}
	ws.SetReadLimit(-1)
	p.t.Cleanup(func() { _ = ws.CloseNow() })
	return &client{p.t, ws}, response.StatusCode
}

func (p *process) dial(user string, rooms ...string) *client {
	p.t.Helper()
	c, status := p.try(user, nil)
	require.NotNil(p.t, c, status)
	for _, room := range rooms {
		require.Nil(p.t, c.join(room))
	}
	return c
}

func (c *client) send(text string) {
	c.t.Helper()
	require.NoError(c.t, c.ws.Write(c.t.Context(), websocket.MessageText, []byte(text)))
}

func (c *client) receive() (string, error) {
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	defer cancel()
	_, text, err := c.ws.Read(ctx)
	return string(text), err
}

func (c *client) text() string {
	c.t.Helper()
	text, err := c.receive()
	require.NoError(c.t, err)
	return text
}

func (c *client) next() (f frame) {
	c.t.Helper()
	require.NoError(c.t, json.Unmarshal([]byte(c.text()), &f))
	return f
}

// ask sends a frame, and requires that what comes next is its reply.
func (c *client) ask(text string) frame {
	c.t.Helper()
	c.send(text)
	f := c.next()
	require.Equal(c.t, "reply", f.Type, "%s", f.Data)
	return f
}

func callFrame(route, text string) string {
	return fmt.Sprintf(`{"type":"call","name":%q,"data":{"text":%q}}`, route, text)
}

func (c *client) call(route, text string) frame {
	c.t.Helper()
	return c.ask(callFrame(route, text))
}

func (c *client) join(room string) *httpapi.Problem {
	c.t.Helper()
	quoted, err := json.Marshal(room)
	require.NoError(c.t, err)
	return c.ask(fmt.Sprintf(`{"type":"join","room":%s}`, quoted)).Problem
}

// note requires that a push comes next, and returns its text.
func (c *client) note() string {
	c.t.Helper()
	f := c.next()
	require.Equal(c.t, "push", f.Type)
	var n Note
	require.NoError(c.t, json.Unmarshal(f.Data, &n))
	return n.Text
}

// quiet requires that no push is waiting: one would come before this reply.
func (c *client) quiet() {
	c.t.Helper()
	c.ask(`{"type":"leave","room":"nowhere"}`)
}

// end reads what is left, and returns the status with which the connection closed, or -1.
func (c *client) end() websocket.StatusCode {
	c.t.Helper()
	for {
		if _, err := c.receive(); err != nil {
			require.NotErrorIs(c.t, err, context.DeadlineExceeded)
			return websocket.CloseStatus(err)
		}
	}
}
