package wshub_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

type attempt[M, R any] struct {
	tags.ResultCommand[M, R]
	do func(context.Context) (R, error)
}

func (h attempt[M, R]) Handle(ctx context.Context, _ M) (R, error) { return h.do(ctx) }

var errMapped, errUnmappable = errors.New("mapped"), errors.New("unmappable")

func problems(err error) *httpapi.Problem {
	if errors.Is(err, errUnmappable) {
		panic(selfPanicking{})
	} else if errors.Is(err, errMapped) {
		return &httpapi.Problem{Status: http.StatusConflict}
	}
	return nil
}

// both sends data over each adapter to a handler that writes a row and returns result and err. It checks
// that the answers and the levels in the log agree, and that no success has been rolled back.
func both[M, R any](t *testing.T, data string, result R, err error) (status int) {
	t.Helper()
	p := &process{t: t, db: testdb.SQLite.Open(t)}
	_, failure := p.db.ExecContext(t.Context(), "CREATE TABLE notes (text TEXT)")
	require.NoError(t, failure)
	var h handler.ResultCommand[M, R]
	require.NoError(t, fx.New(fxweave.Module, fx.NopLogger, fx.Supply(p.db), fx.Populate(&p.bus, &h), fxweave.Provide(transaction.NewSQL, func() attempt[M, R] {
		return attempt[M, R]{do: func(ctx context.Context) (R, error) {
			assert.NoError(t, p.insert(ctx, "row"))
			return result, err
		}}
	})).Err())

	httpLog, w := new(testlog.Log), httptest.NewRecorder()
	api, failure := httpapi.New(httpapi.Config{Problems: problems, Logger: httpLog.Logger()})
	require.NoError(t, failure)
	httpapi.ResultCommand(api, h).ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(data)))

	p.hub, failure = wshub.New(new(relay), p.bus, wshub.Config{Problems: problems, Logger: p.log.Logger(), Routes: []wshub.Route{wshub.ResultCommand[M, R]("try")}})
	require.NoError(t, failure)
	require.NoError(t, p.hub.Start(t.Context()))
	t.Cleanup(func() { require.NoError(t, p.hub.Close(context.Background())) })
	p.serve(p.hub)
	c := p.dial("ann")
	reply := c.ask(`{"type":"call","name":"try","data":` + data + `}`)
	c.quiet()

	if w.Header().Get("Content-Type") == "application/json" {
		assert.JSONEq(t, w.Body.String(), string(reply.Data))
		assert.Equal(t, map[int]string{200: "row row", 422: ""}[w.Code], p.rows())
	} else {
		sent, _ := json.Marshal(reply.Problem)
		assert.JSONEq(t, w.Body.String(), string(sent))
		assert.NotContains(t, string(sent), "secret")
	}
	if w.Code == http.StatusOK {
		assert.Nil(t, reply.Problem)
	} else if assert.NotNil(t, reply.Problem) {
		assert.Equal(t, w.Code, reply.Problem.Status)
	}
	levels := regexp.MustCompile(`level=\w+`)
	assert.Equal(t, levels.FindAllString(httpLog.String(), -1), levels.FindAllString(p.log.String(), -1))
	assert.Equal(t, w.Code >= 500, strings.Contains(p.log.String(), "level=ERROR"))
	return w.Code
}

type (
	byValue   struct{ Declined bool }
	byPointer struct{ Declined bool }
	undecided struct{}
)

func (r byValue) Failed() bool    { return r.Declined }
func (r *byPointer) Failed() bool { return r == nil || r.Declined }
func (undecided) Failed() bool    { panic("secret") }

func TestResultIsASuccessOnlyIfItWasCommitted(t *testing.T) {
	assert.Equal(t, 200, both[Do](t, "{}", byValue{}, nil))
	assert.Equal(t, 422, both[Do](t, "{}", byValue{true}, nil))
	assert.Equal(t, 422, both[Do](t, "{}", &byValue{true}, nil))
	assert.Equal(t, 422, both[Do](t, "{}", &byPointer{true}, nil))
	assert.Equal(t, 200, both[Do, *byValue](t, "{}", nil, nil))
	assert.Equal(t, 200, both[Do, *byPointer](t, "{}", nil, nil))
	assert.Equal(t, 200, both[Do, transaction.FailureReporter](t, "{}", nil, nil))
	assert.Equal(t, 422, both[Do, any](t, "{}", byValue{true}, nil))
	assert.Equal(t, 200, both[Do, any](t, "{}", byPointer{true}, nil))
	assert.Equal(t, 422, both[Do, any](t, "{}", (*byPointer)(nil), nil))
	assert.Equal(t, 500, both[Do, any](t, "{}", (*byValue)(nil), nil))
	assert.Equal(t, 500, both[Do](t, "{}", undecided{}, nil))
	assert.Equal(t, 500, both[Do](t, "{}", explosive{}, nil))
}

type (
	selfPanicking struct{}
	badUnwrap     struct{ error }
	badMessage    struct{ error }
	badWait       struct{ error }
	waitAMinute   struct{ error }
)

func (e selfPanicking) Error() string         { panic(e) }
func (badUnwrap) Unwrap() error               { panic("secret") }
func (badMessage) ClientMessage() string      { panic("secret") }
func (badWait) RetryAfter() time.Duration     { panic("secret") }
func (waitAMinute) RetryAfter() time.Duration { return time.Minute }

func TestErrorsAreAnsweredAlike(t *testing.T) {
	for status, errs := range map[int][]error{
		409: {errMapped, errors.Join(errMapped, waitAMinute{errBroken})},
		410: {&httpapi.Problem{Status: 410}, fmt.Errorf("secret: %w", &httpapi.Problem{Status: 410})},
		422: {validate.FieldError{Field: "text", Rule: "taken"}},
		503: {&httpapi.Problem{Status: 503, RetryAfter: 5}},
		500: {
			errBroken, errUnmappable, errors.Join(errMapped, transaction.ErrCommit), &interceptor.PanicError{Value: errMapped},
			(*httpapi.Problem)(nil), (*interceptor.PanicError)(nil), selfPanicking{}, errors.Join(errMapped, selfPanicking{}),
			badUnwrap{errBroken}, errors.Join(validate.ErrInvalid, badMessage{errBroken}), badWait{errBroken},
		},
	} {
		for n, err := range errs {
			assert.Equal(t, status, both[Do](t, "{}", 0, err), "error %d", n)
		}
	}
}

type picky struct{}

func (*picky) UnmarshalJSON(data []byte) error {
	switch string(data) {
	case "1":
		return errMapped
	case "2":
		return validate.FieldError{Field: "text"}
	}
	panic("secret")
}

func TestErrorsOfUnmarshalJSONAreAnsweredAlike(t *testing.T) {
	for data, status := range map[string]int{"1": 409, "2": 400, "3": 500} {
		assert.Equal(t, status, both[picky](t, data, 0, nil))
	}
}

type brokenLog struct{ slog.Handler }

func (brokenLog) Enabled(context.Context, slog.Level) bool { panic("no log") }

func TestPanicsInAuthorizeJoinAndTheLoggerLeaveTheConnectionOpen(t *testing.T) {
	p := wire(t, new(relay), echo)
	hub, err := wshub.New(p.relay, p.bus, wshub.Config{
		Logger: slog.New(brokenLog{}), AuthorizeJoin: func(context.Context, string) (bool, error) { panic("secret") },
	})
	require.NoError(t, err)
	require.NoError(t, hub.Start(t.Context()))
	t.Cleanup(func() { require.NoError(t, hub.Close(context.Background())) })
	p.serve(hub)
	c := p.dial("ann")
	assert.Equal(t, http.StatusInternalServerError, c.join("lobby").Status)
	c.quiet()
}

func TestOnlyATextFrameThatIsNotUTF8FailsTheConnection(t *testing.T) {
	p := start(t, wshub.Config{}, echo)
	c, text := p.dial("ann"), "{\"id\":\"\xff\"}"
	require.NoError(t, c.ws.Write(t.Context(), websocket.MessageBinary, []byte(text)))
	reply := c.next()
	assert.Contains(t, reply.Problem.Detail, "UTF-8")
	assert.Equal(t, "\"\uFFFD\"", string(reply.ID))
	c.send(text)
	assert.Equal(t, websocket.StatusInvalidFramePayloadData, c.end())
	p.awaitLog("not UTF-8")
}

func TestCallThatOutlastsDrainCostsNoClientItsCloseFrame(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	p := start(t, wshub.Config{WriteTimeout: never}, func(context.Context, string) (any, error) {
		close(entered)
		<-proceed
		return nil, errBroken
	})
	busy, idle := p.dial("ann"), p.dial("bob")
	busy.send(callFrame("get", ""))
	<-entered
	over, cancel := context.WithCancel(t.Context())
	cancel()
	require.Error(t, p.hub.Drain(over))

	closed := inBackground(func() error { return p.hub.Close(t.Context()) })
	assert.Equal(t, websocket.StatusGoingAway, idle.end())
	close(proceed)
	assert.Equal(t, http.StatusInternalServerError, busy.next().Problem.Status)
	assert.Equal(t, websocket.StatusGoingAway, busy.end())
	assert.NoError(t, <-closed)
}

func TestGoexitInAFrameIsAProblemAndKeepsTheConnection(t *testing.T) {
	p := start(t, wshub.Config{AuthorizeJoin: func(context.Context, string) (bool, error) { runtime.Goexit(); return true, nil }}, nil)
	c := p.dial("ann")
	for range 2 {
		reply := c.ask(`{"type":"join","room":"lobby"}`)
		require.NotNil(t, reply.Problem)
		assert.Equal(t, 500, reply.Problem.Status)
	}
	assert.Contains(t, p.log.String(), "runtime.Goexit was called")
}
