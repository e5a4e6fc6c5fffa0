package httpapi_test

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
)

func marking(name string) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, name+" "+message.OriginOf(r.Context()).String()+", ")
			next.ServeHTTP(w, r.WithContext(message.WithHeader(r.Context(), message.PrincipalHeader, name)))
		})
	}
}

func TestOwnMiddlewareRunsInOrderOutsideTheAPIs(t *testing.T) {
	var s *httpapi.Server
	config := anyPort.WithMiddleware(marking("a"), marking("b")).WithMiddleware(marking("c"))
	assert.Len(t, map[httpapi.ServerConfig]bool{config: true, anyPort: true}, 2)
	defer fxtest.New(t, served(config), fx.Populate(&s), fx.Invoke(func(mux *http.ServeMux) {
		mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, message.Principal(r.Context())+" "+message.OriginOf(r.Context()).String())
		})
	})).RequireStart().RequireStop()
	assert.Contains(t, answer(t, dial(t, s, "GET /")), "a direct, b direct, c direct, c http")

	assert.Panics(t, func() { anyPort.WithMiddleware(nil) })
	assert.ErrorContains(t, fx.New(served(anyPort.WithMiddleware(func(http.Handler) http.Handler { return nil }))).Err(), "middleware 1")
}

func TestPanicInOwnMiddleware(t *testing.T) {
	var s *httpapi.Server
	log := new(testlog.Log)
	config := anyPort.WithMiddleware(func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			switch r.URL.Path {
			case "/begun":
				_, _ = io.WriteString(w, "half")
			case "/abort":
				panic(http.ErrAbortHandler)
			}
			panic("secret")
		})
	})
	app := fxtest.New(t, served(config), fx.Populate(&s), fx.Supply(log.Logger())).RequireStart()
	text := answer(t, dial(t, s, "GET /"))
	assert.Contains(t, text, `{"status":500,"title":"Internal Server Error"}`)
	assert.NotContains(t, text, "gzip")
	assert.Empty(t, answer(t, dial(t, s, "GET /begun")))
	assert.Empty(t, answer(t, dial(t, s, "GET /abort")))
	app.RequireStop()
	assert.Len(t, log.Lines(), 2)
	assert.Contains(t, log.String(), "exchange_test.go")
}

func TestServerKeepsWhatNetHTTPOffersAHandler(t *testing.T) {
	uploads := t.TempDir()
	t.Setenv("TMPDIR", uploads)
	s := start(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Implements(t, (*interface {
			http.Flusher
			http.Hijacker
			io.ReaderFrom
			io.StringWriter
			CloseNotify() <-chan bool
		})(nil), w)
		assert.NoError(t, http.NewResponseController(w).EnableFullDuplex())
		assert.NoError(t, r.ParseMultipartForm(0))
		files, _ := os.ReadDir(uploads)
		assert.Len(t, files, 1)
	})
	form := "--b\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\ntext\r\n--b--\r\n"
	assert.Contains(t, answer(t, open(t, s, "POST / HTTP/1.1\r\nHost: test\r\nConnection: close\r\n"+
		"Content-Type: multipart/form-data; boundary=b\r\nContent-Length: "+strconv.Itoa(len(form))+"\r\n\r\n"+form)), "200 OK")
	require.NoError(t, s.Stop(context.Background()))
	files, err := os.ReadDir(uploads)
	require.NoError(t, err)
	assert.Empty(t, files)
}

func TestBodyThatOwnMiddlewareHasReadIsTheServersFault(t *testing.T) {
	var s *httpapi.Server
	config := anyPort.WithMiddleware(func(next http.Handler) http.Handler {
		return after(func(r *http.Request) {
			n, _ := strconv.ParseInt(r.Header.Get("Take"), 10, 64)
			taken, _ := io.ReadAll(io.LimitReader(r.Body, n))
			if r.URL.Path == "/back" {
				r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(taken), r.Body))
			}
		}, next)
	})
	defer fxtest.New(t, served(config), fx.Populate(&s), fx.Supply(new(testlog.Log).Logger()), fx.Invoke(func(mux *http.ServeMux, api *httpapi.API) {
		mux.Handle("/", echo[note](api).Bind(noBind))
	})).RequireStart().RequireStop()
	for _, body := range []string{"Content-Length: 4\r\n\r\n  {}", "Transfer-Encoding: chunked\r\n\r\n4\r\n  {}\r\n0\r\n\r\n"} {
		for _, c := range []struct {
			path, take string
			status     int
		}{{"/", "0", 200}, {"/", "2", 500}, {"/", "9", 500}, {"/back", "2", 200}, {"/back", "9", 200}} {
			status, _, err := responseOf(t, open(t, s, "POST "+c.path+" HTTP/1.1\r\nHost: test\r\nTake: "+c.take+"\r\n"+body))
			require.NoError(t, err)
			assert.Equal(t, c.status, status, "%v %q", c, body)
		}
	}
}
