package httpapi_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
)

var anyPort = httpapi.ServerConfig{Addr: "127.0.0.1:0"}

func served(config httpapi.ServerConfig) fx.Option {
	return fx.Options(fxweave.Module, httpapi.Module, httpapi.ServerModule, fx.Supply(httpapi.Config{}, config), fx.NopLogger)
}

func start(t *testing.T, fn http.HandlerFunc) *httpapi.Server {
	t.Helper()
	s := httpapi.NewServer(anyPort, fn)
	require.NoError(t, s.Start(t.Context()))
	t.Cleanup(func() { _ = s.Stop(context.Background()) })
	return s
}

// dial sends a request, and returns the connection with the answer unread.
func dial(t *testing.T, s *httpapi.Server, line string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, line+" HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n")
	require.NoError(t, err)
	return conn
}

func answer(t *testing.T, conn net.Conn) string {
	t.Helper()
	text, err := io.ReadAll(conn)
	require.NoError(t, err)
	return string(text)
}

func TestModulesMountOnOneServerUnderTheMiddleware(t *testing.T) {
	var s *httpapi.Server
	log := new(testlog.Log)
	app := fxtest.New(t, served(anyPort), fx.Populate(&s), fx.Supply(log.Logger()),
		fx.Module("a", fx.Invoke(func(mux *http.ServeMux, api *httpapi.API) { mux.Handle("POST /a", failing(api, errSecret)) })),
		fx.Module("b", fx.Invoke(func(mux *http.ServeMux) {
			mux.HandleFunc("GET /b", func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.WriteString(w, "origin "+message.OriginOf(r.Context()).String())
			})
		})))
	assert.Nil(t, s.Addr())
	defer app.RequireStart().RequireStop()
	assert.Contains(t, answer(t, dial(t, s, "POST /a")), "500 Internal Server Error")
	assert.Contains(t, log.String(), "secret")
	assert.Contains(t, answer(t, dial(t, s, "GET /b")), "origin http")
}

func TestRequestsDrainBeforeWorkersStop(t *testing.T) {
	var s *httpapi.Server
	entered, stopping, events := make(chan struct{}), make(chan struct{}), make(chan string, 2)
	app := fxtest.New(t, served(anyPort), fx.Populate(&s), fx.Invoke(func(mux *http.ServeMux, lc fx.Lifecycle, order *lifecycle.Order) {
		mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) {
			close(entered)
			<-stopping
			assert.NoError(t, r.Context().Err())
			events <- "request"
		})
		lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints, nil, func(context.Context) error { close(stopping); return nil })))
		lc.Append(fx.StartStopHook(order.Add(lifecycle.Workers, nil, func(context.Context) error { events <- "workers"; return nil })))
	})).RequireStart()
	conn := dial(t, s, "GET /")
	<-entered
	app.RequireStop()
	assert.Equal(t, []string{"request", "workers"}, []string{<-events, <-events})
	assert.Contains(t, answer(t, conn), "200 OK")
}

func TestStopCutsRequestsOffAtTheDeadline(t *testing.T) {
	entered, cancelled := make(chan struct{}), make(chan struct{})
	s := start(t, func(_ http.ResponseWriter, r *http.Request) {
		close(entered)
		<-r.Context().Done()
		close(cancelled)
	})
	dial(t, s, "GET /")
	<-entered
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, s.Stop(ctx), context.Canceled)
	<-cancelled
}

func TestHijackedConnectionOutlivesTheServer(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	hijacked := make(chan struct{})
	s := start(t, api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, buffered, err := http.NewResponseController(w).Hijack()
		close(hijacked)
		if assert.NoError(t, err) {
			line, _ := buffered.ReadString('\n')
			assert.NoError(t, r.Context().Err())
			_, _ = io.WriteString(conn, line)
			assert.NoError(t, conn.Close())
		}
	})).ServeHTTP)
	conn := dial(t, s, "GET /")
	<-hijacked
	require.NoError(t, s.Stop(t.Context()))
	_, err := io.WriteString(conn, "still here\n")
	require.NoError(t, err)
	line, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "still here\n", line)
}

func TestSilentClientIsDropped(t *testing.T) {
	s := httpapi.NewServer(httpapi.ServerConfig{Addr: anyPort.Addr, ReadHeaderTimeout: 1}, http.NotFoundHandler())
	require.NoError(t, s.Start(t.Context()))
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr().String())
	require.NoError(t, err)
	assert.Empty(t, answer(t, conn))
	assert.NoError(t, conn.Close())
	assert.NoError(t, s.Stop(t.Context()))
}

func TestStartUpErrors(t *testing.T) {
	taken := start(t, http.NotFound)
	assert.ErrorContains(t, taken.Start(t.Context()), "make a new one")
	assert.ErrorContains(t, fx.New(served(httpapi.ServerConfig{Addr: taken.Addr().String()})).Start(t.Context()), "change ServerConfig.Addr")
	assert.ErrorContains(t, fx.New(fxweave.Module, httpapi.Module, fx.NopLogger).Err(), "httpapi.Config")
	assert.ErrorContains(t, fx.New(fxweave.Module, httpapi.Module, fx.Supply(httpapi.Config{MaxBodyBytes: -1}), fx.NopLogger).Err(), "MaxBodyBytes")
	assert.NoError(t, httpapi.NewServer(anyPort, http.NotFoundHandler()).Stop(t.Context()))
	assert.Panics(t, func() { httpapi.NewServer(anyPort, nil) })
}
