package httpapi_test

import (
	"context"
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

func TestPanicAnywhereIsAProblem(t *testing.T) {
	for _, value := range []any{&httpapi.Problem{Status: 404}, http.ErrAbortHandler} {
		api, log := newAPI(t, httpapi.Config{})
		broken, brokenLog := newAPI(t, httpapi.Config{Authenticate: func(*http.Request) (string, error) { panic(value) }})
		for _, h := range []http.Handler{
			echo[note](broken), broken.Middleware(http.NotFoundHandler()),
			echo[note](api).Bind(func(*http.Request, *note) error { panic(value) }),
			api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Encoding", "gzip")
				panic(value)
			})),
		} {
			if value == any(http.ErrAbortHandler) {
				assert.PanicsWithValue(t, value, func() { send(h, "GET /", "") })
				continue
			}
			w := send(h, "GET /", "")
			assertProblem(t, w, 500, "")
			assert.Empty(t, w.Header().Get("Content-Encoding"))
			assert.Contains(t, brokenLog.String()+log.String(), "guard_test.go")
		}
	}
}

func TestPanicAfterTheAnswerHasBegunAbortsTheConnection(t *testing.T) {
	for _, begin := range []func(http.ResponseWriter){
		func(w http.ResponseWriter) { _, _ = io.WriteString(w, "half") },
		func(w http.ResponseWriter) { _, _ = io.Copy(w, io.LimitReader(strings.NewReader("half"), 4)) },
		func(w http.ResponseWriter) { w.(http.Flusher).Flush() },
		func(w http.ResponseWriter) { _, _, _ = w.(http.Hijacker).Hijack() },
	} {
		api, log := newAPI(t, httpapi.Config{})
		_, _, err := post(t, api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			begin(w)
			panic("late")
		})), nil)
		require.Error(t, err)
		assert.Contains(t, log.String(), "panic: late")
	}
}

func TestMiddlewareLetsAHandlerHijackWhereTheServerDoes(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	h := api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		hijacker, ok := w.(http.Hijacker)
		if !ok {
			w.WriteHeader(http.StatusNotImplemented)
			return
		}
		assert.NoError(t, http.NewResponseController(w).EnableFullDuplex())
		conn, _, err := hijacker.Hijack()
		if assert.NoError(t, err) {
			_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\n\r\nraw")
			assert.NoError(t, conn.Close())
		}
	}))
	_, answer, err := post(t, h, nil)
	require.NoError(t, err)
	assert.Equal(t, "raw", answer)
	assert.Equal(t, 501, send(h, "GET /", "").Code)
}

func TestGoexitAnywhereIsAProblem(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	broken, brokenLog := newAPI(t, httpapi.Config{Authenticate: func(*http.Request) (string, error) { runtime.Goexit(); return "", nil }})
	endpoint := httpapi.Command(api, commandOf(func(context.Context, struct{}) error { runtime.Goexit(); return nil }))
	exits := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { runtime.Goexit() })
	handlers := []http.Handler{endpoint, api.Middleware(api.LimitBody(9, endpoint)), api.Middleware(exits), echo[note](broken)}
	for _, h := range handlers {
		status, body, err := post(t, h, nil)
		require.NoError(t, err)
		assert.Equal(t, 500, status)
		assert.JSONEq(t, `{"status":500,"title":"Internal Server Error"}`, body)
	}
	assert.Len(t, append(log.Lines(), brokenLog.Lines()...), len(handlers))
	assert.Contains(t, log.String(), "runtime.Goexit was called")
}
