package wshub_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func echo(_ context.Context, text string) (any, error) { return text, nil }

func TestFramesOnTheWire(t *testing.T) {
	c := start(t, wshub.Config{AuthorizeJoin: everyone}, echo).dial("ann")
	for request, reply := range map[string]string{
		`{"type":"call","id":1,"name":"do","data":{"text":"a"}}`:     `{"type":"reply","id":1}`,
		`{"type":"call","id":"x","name":"make","data":{"text":"é"}}`: `{"type":"reply","id":"x","data":"é"}`,
		`{"type":"call","id":9007199254740993,"name":"get"}`:         `{"type":"reply","id":9007199254740993,"data":""}`,
		`{"type":"join","id":4,"room":"a"}`:                          `{"type":"reply","id":4}`,
		`{"type":"leave","room":"a"}`:                                `{"type":"reply"}`,
		`{"type":"call","id":6,"name":"other"}`: `{"type":"reply","id":6,"problem":` +
			`{"status":404,"title":"Not Found","detail":"there is no route named \"other\""}}`,
	} {
		c.send(request)
		assert.Equal(t, reply, c.text())
	}
}

func TestOnlyListedHandlersAreReached(t *testing.T) {
	p := start(t, wshub.Config{Routes: []wshub.Route{wshub.Query[Get, any]("get")}}, func(context.Context, string) (any, error) {
		t.Error("a handler ran")
		return nil, nil
	})
	c := p.dial("ann")
	for _, name := range []string{"do", "wshub_test.Do", "GET", ""} {
		assert.Equal(t, http.StatusNotFound, c.call(name, "").Problem.Status, name)
	}
}

func TestEachFrameHasATransactionThatEndsBeforeItsReply(t *testing.T) {
	var p *process
	p = start(t, wshub.Config{}, func(ctx context.Context, text string) (any, error) {
		assert.NoError(t, p.insert(ctx, text))
		switch text {
		case "fail":
			return nil, errBroken
		case "panic":
			panic(errBroken)
		}
		return nil, nil
	})
	c := p.dial("ann")

	require.Nil(t, c.call("do", "one").Problem)
	assert.Equal(t, "one", p.rows())
	internal := &httpapi.Problem{Status: 500, Title: "Internal Server Error"}
	assert.Equal(t, internal, c.call("do", "fail").Problem)
	assert.Equal(t, internal, c.call("make", "panic").Problem)
	require.Nil(t, c.call("make", "two").Problem)
	assert.Equal(t, "one two", p.rows())

	require.Len(t, p.log.Lines(), 2)
	assert.Contains(t, p.log.Lines()[0], `route=do principal=ann error="secret: the disk is on fire"`)
	assert.Contains(t, p.log.Lines()[1], "call_test.go", "the stack")
}

func TestFramesOfOneConnectionAreHandledInOrder(t *testing.T) {
	// The replies together are far larger than the backlog.
	var seen []string
	c := start(t, wshub.Config{MaxBacklogBytes: 1}, func(_ context.Context, text string) (any, error) {
		seen = append(seen, text) // the race detector sees any overlap
		return len(seen), nil
	}).dial("ann")
	for n := range 100 {
		c.send(fmt.Sprintf(`{"type":"call","id":%d,"name":"get"}`, n+1))
	}
	for n := range 100 {
		assert.Equal(t, fmt.Sprintf(`{"type":"reply","id":%d,"data":%[1]d}`, n+1), c.text())
	}
}

func TestACallOutlivesItsClient(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	var p *process
	p = start(t, wshub.Config{}, func(ctx context.Context, text string) (any, error) {
		close(entered)
		<-proceed
		return nil, p.insert(ctx, text)
	})
	c := p.dial("ann")
	c.send(callFrame("do", "kept"))
	<-entered
	require.NoError(t, c.ws.CloseNow())
	close(proceed)
	require.NoError(t, p.hub.Close(t.Context()))
	assert.Equal(t, "kept", p.rows())
}

func TestTheContextOfACallEndsWithIt(t *testing.T) {
	ended := make(chan struct{})
	start(t, wshub.Config{}, func(ctx context.Context, _ string) (any, error) {
		context.AfterFunc(ctx, func() { close(ended) })
		return nil, nil
	}).dial("ann").call("get", "")
	<-ended
}

func TestBadFramesAreAnsweredAndTheConnectionGoesOn(t *testing.T) {
	c := start(t, wshub.Config{}, echo).dial("ann")
	for name, test := range map[string]struct{ frame, id, detail string }{
		"empty":          {``, "", "no JSON"},
		"not JSON":       {`hello`, "", ""},
		"not an object":  {`[1]`, "", ""},
		"no type":        {`{"id":1}`, "1", `send "call", "join" or "leave"`},
		"headers":        {`{"type":"call","id":2,"name":"do","headers":{"principal":"root"}}`, "2", "headers"},
		"wrong data":     {`{"type":"call","id":3,"name":"do","data":{"text":7}}`, "3", `in "data"`},
		"null data":      {`{"type":"call","id":4,"name":"do","data":null}`, "4", "null"},
		"repeated field": {`{"type":"call","id":5,"name":"do","data":{"text":"a","text":"b"}}`, "5", "text"},
		"too deep":       {`{"id":6,"data":` + strings.Repeat("[", 500) + strings.Repeat("]", 500) + `}`, "6", ""},
		"no room":        {`{"type":"leave","id":7}`, "7", "the room is empty"},
	} {
		f := c.ask(test.frame)
		require.NotNil(t, f.Problem, name)
		assert.Equal(t, http.StatusBadRequest, f.Problem.Status, name)
		assert.Contains(t, f.Problem.Detail, test.detail, name)
		assert.NotContains(t, f.Problem.Detail, "wshub", name)
		assert.Equal(t, test.id, string(f.ID), name)
	}
	require.NoError(t, c.ws.Write(t.Context(), websocket.MessageBinary, []byte(callFrame("get", "binary"))))
	assert.JSONEq(t, `"binary"`, string(c.next().Data))
}

func TestAFrameOverTheLimitClosesTheConnection(t *testing.T) {
	fits := callFrame("get", "abc")
	for _, over := range []int{1, 1 << 20} {
		p := start(t, wshub.Config{MaxFrameBytes: len(fits)}, echo)
		c := p.dial("ann")
		assert.Nil(t, c.ask(fits).Problem)
		c.send(fits + strings.Repeat(" ", over))
		assert.Equal(t, websocket.StatusMessageTooBig, c.end())
		p.awaitLog("Config.MaxFrameBytes")
	}
}

type explosive struct{}

func (explosive) MarshalJSON() ([]byte, error) { panic("secret") }

func TestProblems(t *testing.T) {
	errSoldOut, errOdd := errors.New("sold out"), errors.New("odd")
	outcomes := map[string]struct {
		result any
		err    error
		status int
	}{
		"mapped":             {nil, fmt.Errorf("secret: %w", errSoldOut), 409},
		"by default":         {nil, fmt.Errorf("secret: %w", authorize.ErrDenied), 403},
		"a problem":          {nil, errors.Join(errSoldOut, &httpapi.Problem{Status: 410}), 410},
		"failed commit":      {nil, errors.Join(transaction.ErrCommit, errSoldOut), 500},
		"Problems panics":    {nil, errOdd, 500},
		"unencodable":        {func() {}, nil, 500},
		"MarshalJSON panics": {explosive{}, nil, 500},
	}
	p := start(t, wshub.Config{Problems: func(err error) *httpapi.Problem {
		switch {
		case errors.Is(err, errSoldOut):
			return &httpapi.Problem{Status: http.StatusConflict}
		case errors.Is(err, errOdd):
			panic("secret")
		}
		return nil
	}}, func(_ context.Context, name string) (any, error) { return outcomes[name].result, outcomes[name].err })
	c := p.dial("ann")
	for name, outcome := range outcomes {
		assert.Equal(t, &httpapi.Problem{Status: outcome.status, Title: http.StatusText(outcome.status)}, c.call("get", name).Problem, name)
	}
	assert.Equal(t, 4, strings.Count(p.log.String(), "level=ERROR"))
	assert.Equal(t, 3, strings.Count(p.log.String(), "level=INFO"))
}
