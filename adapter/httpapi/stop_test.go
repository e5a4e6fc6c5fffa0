package httpapi_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

// open sends text, which may be only a part of a request.
func open(t *testing.T, s *httpapi.Server, text string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	require.NoError(t, err)
	return conn
}

func within(t *testing.T, limit time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return ctx
}

func responseOf(t *testing.T, conn net.Conn) (status int, body string, _ error) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

func TestStalledRequestsDoNotHoldTheStop(t *testing.T) {
	t.Parallel()
	api, _ := newAPI(t, httpapi.Config{})
	entered := make(chan struct{})
	s := start(t, func(w http.ResponseWriter, r *http.Request) {
		entered <- struct{}{}
		switch r.URL.Path {
		case "/read":
			echo[note](api).ServeHTTP(w, r)
		case "/close":
			_ = r.Body.Close()
		}
	})
	silent, halfAHead := open(t, s, ""), open(t, s, "GET / HTTP/1.1\r\nHo")
	var uploads []net.Conn
	for _, path := range []string{"/read", "/close", "/ignore"} {
		uploads = append(uploads, open(t, s, "POST "+path+" HTTP/1.1\r\nHost: test\r\nContent-Length: 9\r\n\r\n{"))
		<-entered
	}
	ctx := within(t, 4*time.Second) // net/http gives a new connection five
	require.NoError(t, s.Stop(ctx))
	require.NoError(t, ctx.Err())
	assert.Empty(t, answer(t, silent)+answer(t, halfAHead))
	assert.Contains(t, answer(t, uploads[0]), "408 Request Timeout")
}

func TestStopEndsStreamsAndLetsACommandFinish(t *testing.T) {
	t.Parallel()
	entered, linesEnded := make(chan struct{}), make(chan struct{})
	s := start(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/events" || r.URL.Path == "/flood" {
			w.Header().Set("Content-Type", "text/event-stream")
		}
		_, _ = io.Copy(io.Discard, r.Body)
		w.(http.Flusher).Flush()
		entered <- struct{}{}
		switch r.URL.Path {
		case "/command":
			<-linesEnded
			assert.NoError(t, r.Context().Err())
		case "/flood": // to a client that does not read
			for err := error(nil); err == nil; {
				_, err = w.Write(make([]byte, 1<<16))
			}
		case "/lines":
			defer close(linesEnded)
			fallthrough
		default:
			<-r.Context().Done()
		}
		_, _ = io.WriteString(w, "last")
	})
	conns := map[string]net.Conn{"/command": open(t, s, "POST /command HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\n{}")}
	<-entered
	for _, path := range []string{"/events", "/lines", "/flood"} {
		conns[path] = dial(t, s, "GET "+path)
		<-entered
	}
	ctx, stopped := within(t, 4*time.Second), make(chan error)
	go func() { stopped <- s.Stop(ctx) }()
	for _, c := range []struct {
		path string
		end  error
	}{{"/events", nil}, {"/lines", io.ErrUnexpectedEOF}, {"/command", nil}} {
		_, body, err := responseOf(t, conns[c.path])
		assert.Equal(t, "last", body, c.path)
		assert.Equal(t, c.end, err, c.path)
	}
	assert.NoError(t, <-stopped)
}

func TestDependencysHookRunsAfterARequestThatNeverEnds(t *testing.T) {
	t.Parallel()
	var s *httpapi.Server
	entered, closed := make(chan struct{}), false
	app := fxtest.New(t, fx.Module("dependency", fx.Invoke(func(lc fx.Lifecycle) { lc.Append(fx.StopHook(func() { closed = true })) })),
		served(anyPort), fx.Populate(&s), fx.Invoke(func(mux *http.ServeMux) {
			mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) {
				close(entered)
				<-r.Context().Done()
			})
		})).RequireStart()
	open(t, s, "POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\n{}")
	<-entered
	require.ErrorContains(t, app.Stop(within(t, 3*time.Second)), "requests were cut off")
	assert.True(t, closed)
}
