package wshub_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	callframe "github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/message"
)

func TestOriginIsChecked(t *testing.T) {
	strict := start(t, wshub.Config{}, echo)
	wide := start(t, wshub.Config{Origins: []string{"https://app.example.com", "https://*.example.org", "http://localhost:*", "http://[::1]:3000"}}, echo)
	connects := func(p *process, origin string) bool {
		c, status := p.try("ann", &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {origin}}})
		assert.Contains(t, []int{http.StatusSwitchingProtocols, http.StatusForbidden}, status)
		return c != nil
	}
	assert.True(t, connects(strict, strict.server.URL))
	assert.True(t, connects(wide, wide.server.URL))
	for origin, listed := range map[string]bool{
		"https://app.example.com": true, "https://APP.example.com": true, "https://a.example.org": true,
		"http://localhost:5173": true, "http://[::1]:3000": true,
		"http://app.example.com": false, "https://app.example.com:8443": false, "https://app.example.com.test": false,
		"https://notexample.org": false, "https://example.org": false, "http://localhost:80.example.net": false,
		"http://1:3000": false, "null": false,
	} {
		assert.False(t, connects(strict, origin), origin)
		assert.Equal(t, listed, connects(wide, origin), origin)
	}
	strict.awaitLog("is not authorized for Host")
}

func TestAFrameInheritsOnlyTheHeadersOfTheUpgradeRequest(t *testing.T) {
	type seen struct {
		depth   int
		given   bool
		origin  message.Origin
		headers map[string]string
	}
	calls := make(chan seen, 2)
	spy := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		_, given := interceptor.Given[delivery.ID](call)
		calls <- seen{call.Depth(), given, message.OriginOf(ctx), message.Headers(ctx)}
		return next(ctx, call)
	})
	p := wire(t, new(relay), echo)
	var b *bus.Bus
	require.NoError(t, fx.New(fxweave.Module, fx.NopLogger, fx.Supply(p.db), fx.Populate(&b), p.handlers(),
		fxweave.Contribute(contributor.New("spy", spy, contributor.Nested()))).Err())
	hub, err := wshub.New(p.relay, b, wshub.Config{Routes: routes()})
	require.NoError(t, err)
	require.NoError(t, hub.Start(t.Context()))
	t.Cleanup(func() { require.NoError(t, hub.Close(context.Background())) })
	p.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx := message.WithHeaders(r.Context(), map[string]string{"tenant": "acme", correlation.MessageIDHeader: "upgrade", "traceparent": "00"})
		ctx = interceptor.WithGiven(callframe.Injected(message.WithOrigin(ctx, message.HTTP)), delivery.ID("key"))
		hub.ServeHTTP(w, r.WithContext(ctx))
	}))

	c := p.dial("ann")
	ids := map[string]bool{"upgrade": true}
	for range 2 {
		require.Nil(t, c.call("do", "").Problem)
		call := <-calls
		assert.Zero(t, call.depth)
		assert.False(t, call.given)
		assert.Equal(t, message.WebSocket, call.origin)
		assert.Subset(t, call.headers, map[string]string{"tenant": "acme", message.PrincipalHeader: "ann"})
		assert.NotContains(t, call.headers, "traceparent")
		ids[call.headers[correlation.MessageIDHeader]] = true
	}
	assert.Len(t, ids, 3)
}

type opaqueWriter struct{ http.ResponseWriter }

type unwrappingWriter struct{ http.ResponseWriter }

func (w unwrappingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// lazyWriter holds the status back, as Gin's does.
type lazyWriter struct {
	unwrappingWriter
	status int
}

func (w *lazyWriter) WriteHeader(status int) { w.status = status }
func (w *lazyWriter) WriteHeaderNow()        { w.ResponseWriter.WriteHeader(w.status) }

func TestUnderMiddlewareThatWrapsTheWriter(t *testing.T) {
	p := start(t, wshub.Config{}, echo)
	status := func(wrap func(http.ResponseWriter) http.ResponseWriter) int {
		p.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { p.hub.ServeHTTP(wrap(w), r) }))
		_, status := p.try("ann", nil)
		return status
	}
	assert.Equal(t, 101, status(func(w http.ResponseWriter) http.ResponseWriter { return unwrappingWriter{w} }))
	assert.Equal(t, 101, status(func(w http.ResponseWriter) http.ResponseWriter {
		return &lazyWriter{unwrappingWriter: unwrappingWriter{w}}
	}))
	assert.Equal(t, 501, status(func(w http.ResponseWriter) http.ResponseWriter { return opaqueWriter{w} }))
	assert.Contains(t, p.log.String(), "an Unwrap method")
}

func TestOverTLS(t *testing.T) {
	p := start(t, wshub.Config{}, echo)
	p.server = httptest.NewTLSServer(p.hub)
	defer p.server.Close()
	c, _ := p.try("", &websocket.DialOptions{HTTPClient: p.server.Client()})
	assert.JSONEq(t, `"a"`, string(c.call("get", "a").Data))
	closed := inBackground(func() error { return p.hub.Close(t.Context()) })
	assert.Equal(t, websocket.StatusGoingAway, c.end())
	assert.NoError(t, <-closed)
}
