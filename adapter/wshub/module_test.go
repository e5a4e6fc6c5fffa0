package wshub_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
)

// app is p under wshub.Module, with the test's relay in place of the queue.
func (p *process) app(options ...fx.Option) *fx.App {
	return fx.New(fxweave.Module, wshub.Module, fx.NopLogger, p.handlers(),
		fx.Supply(testdb.SQLite.Open(p.t), p.log.Logger()),
		fx.Decorate(func() wshub.Relay { return new(relay) }),
		fx.Populate(&p.hub, &p.bus), fx.Options(options...))
}

// inPhase adds a part that stands for the queue.
func inPhase(phase lifecycle.Phase, start, stop lifecycle.Func) fx.Option {
	return fx.Invoke(func(lc fx.Lifecycle, order *lifecycle.Order) {
		lc.Append(fx.StartStopHook(order.Add(phase, start, stop)))
	})
}

func TestModuleRefusesFramesFirstAndClosesLast(t *testing.T) {
	p := &process{t: t, do: func(context.Context, string) (any, error) { return nil, errBroken }}
	workersStopping, proceed := make(chan struct{}), make(chan struct{})
	app := p.app(fx.Supply(wshub.Config{Routes: routes()}),
		inPhase(lifecycle.Workers, nil, func(context.Context) error {
			close(workersStopping)
			<-proceed
			return nil
		}),
		inPhase(lifecycle.Relays, nil, func(ctx context.Context) error { return p.hub.ToUser(ctx, "ann", Note{"last"}) }))
	require.NoError(t, app.Start(t.Context()))
	p.serve(p.hub)
	c := p.dial("ann")
	assert.Equal(t, http.StatusInternalServerError, c.call("do", "").Problem.Status)
	assert.Contains(t, p.log.String(), errBroken.Error(), "the container's logger")

	stopped := inBackground(func() error { return app.Stop(t.Context()) })
	<-workersStopping
	assert.Equal(t, http.StatusServiceUnavailable, c.call("do", "").Problem.Status)
	close(proceed)
	assert.Equal(t, "last", c.note())
	assert.Equal(t, websocket.StatusGoingAway, c.end())
	assert.NoError(t, <-stopped)
}

func TestModuleTakesTheContainersAnswers(t *testing.T) {
	p := &process{t: t, do: func(context.Context, string) (any, error) { return nil, errBroken }}
	app := p.app(fx.Supply(wshub.Config{Routes: routes()}, []handler.Answer{{Err: errBroken, Status: http.StatusNotFound, Text: "gone"}}))
	require.NoError(t, app.Start(t.Context()))
	t.Cleanup(func() { assert.NoError(t, app.Stop(context.Background())) })
	p.serve(p.hub)
	problem := p.dial("ann").call("do", "").Problem
	assert.Equal(t, http.StatusNotFound, problem.Status)
	assert.Equal(t, "gone", problem.Detail)
	assert.NotContains(t, p.log.String(), "level=ERROR")

	_, err := wshub.New(new(relay), p.bus, wshub.Config{Answers: []handler.Answer{{}}})
	assert.ErrorContains(t, err, "has a nil Err")
}

func TestModuleStopsStartUpForAMistake(t *testing.T) {
	p := &process{t: t}
	assert.ErrorContains(t, p.app().Err(), "missing type: wshub.Config")

	app := p.app(fx.Supply(wshub.Config{Routes: []wshub.Route{wshub.Command[Note]("a")}}),
		inPhase(lifecycle.Workers, func(context.Context) error {
			t.Error("the workers started")
			return nil
		}, nil))
	assert.ErrorContains(t, app.Start(t.Context()), "has no handler")
}

func TestUnderTheMiddlewareOfHTTPAPI(t *testing.T) {
	p := start(t, wshub.Config{}, func(ctx context.Context, _ string) (any, error) {
		tenant, _ := message.Header(ctx, "tenant")
		return []string{message.Principal(ctx), tenant, message.OriginOf(ctx).String()}, nil
	})
	api, err := httpapi.New(httpapi.Config{
		Headers:      map[string]string{"X-Tenant": "tenant"},
		Authenticate: func(*http.Request) (string, error) { return "ann", nil },
	})
	require.NoError(t, err)
	p.serve(api.Middleware(p.hub))
	c, _ := p.try("", &websocket.DialOptions{HTTPHeader: http.Header{"X-Tenant": {"acme"}, "Principal": {"root"}}})
	assert.JSONEq(t, `["ann", "acme", "websocket"]`, string(c.call("get", "").Data))
}
