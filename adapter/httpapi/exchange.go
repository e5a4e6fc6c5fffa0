package httpapi

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
)

// watch serves h through an exchange, and has api answer its panics.
func watch(h http.Handler, api *API) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, original *http.Request) {
		x := &exchange{ResponseWriter: w, safe: isSafe(original.Method)}
		original.Context().Value(connectionKey{}).(*connection).latest.Store(x)
		r := original
		if r.Body != http.NoBody {
			r = new(*original) // net/http looks at the type of the original's Body
			r.Body = watchedBody{original.Body, x}
			defer func() {
				original.MultipartForm = r.MultipartForm // for net/http to remove its files
				x.awaitedSince.Store(new(time.Now()))    // net/http reads what is left of the body
			}()
		}
		if err := outcome.Try(func() error { h.ServeHTTP(x, r); return nil }); err != nil {
			x.answerPanic(api, r, err)
		} else if x.toldToEnd.Load() && !x.events {
			x.Flush()
			panic(http.ErrAbortHandler) // or the client would take the part for the whole
		}
	})
}

// exchange is the ResponseWriter of one request to a [Server]. It has the optional
// methods of net/http's own, and notes what a panic and a stop need to know.
type exchange struct {
	http.ResponseWriter
	safe   bool // the request's method is
	begun  bool // the status can no longer be changed
	events bool // the response is server-sent events

	// These are shared with the goroutine that stops the server.
	awaitedSince atomic.Pointer[time.Time] // nil unless the server waits for the request's body
	stream       atomic.Int32              // a streamKind
	toldToEnd    atomic.Bool
}

type streamKind int32

const (
	noStream  streamKind = iota
	openEnded            // it may have no end, or be an export that is nearly done
	resumable            // server-sent events for a GET, whose client connects again
)

func (x *exchange) answerPanic(api *API, r *http.Request, err error) {
	passAbort(err)
	if x.begun {
		api.log(r, http.StatusInternalServerError, err)
		panic(http.ErrAbortHandler)
	}
	for _, name := range bodyHeaders {
		x.Header().Del(name)
	}
	api.WriteError(x, r, err)
}

func (x *exchange) WriteHeader(status int) {
	x.ResponseWriter.WriteHeader(status)
	x.begun = x.begun || status >= http.StatusOK || status == http.StatusSwitchingProtocols
}

func (x *exchange) Write(data []byte) (int, error) {
	x.begun = true
	return x.ResponseWriter.Write(data)
}

func (x *exchange) WriteString(text string) (int, error) {
	x.begun = true
	return io.WriteString(x.ResponseWriter, text)
}

func (x *exchange) ReadFrom(source io.Reader) (int64, error) {
	x.begun = true
	return io.Copy(x.ResponseWriter, source)
}

func (x *exchange) Flush() { _ = x.FlushError() }

// FlushError takes a response that is flushed and has no length for a stream, unless it may be a command's.
func (x *exchange) FlushError() error {
	x.begun = true
	x.events = strings.HasPrefix(strings.ToLower(x.Header().Get("Content-Type")), "text/event-stream")
	if x.events && x.safe {
		x.stream.Store(int32(resumable))
	} else if x.events || x.safe && x.Header().Get("Content-Length") == "" {
		x.stream.Store(int32(openEnded))
	}
	return http.NewResponseController(x.ResponseWriter).Flush()
}

func (x *exchange) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	x.begun = true
	return http.NewResponseController(x.ResponseWriter).Hijack()
}

// CloseNotify is for routers such as Gin, which assert that it is there.
func (x *exchange) CloseNotify() <-chan bool {
	return x.ResponseWriter.(interface{ CloseNotify() <-chan bool }).CloseNotify()
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

// watchedBody notes while the handler waits for the client.
type watchedBody struct {
	body io.ReadCloser
	x    *exchange
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.x.awaitedSince.Store(new(time.Now()))
	defer b.x.awaitedSince.Store(nil)
	return b.body.Read(p)
}

func (b watchedBody) Close() error { // it reads what is left
	b.x.awaitedSince.Store(new(time.Now()))
	defer b.x.awaitedSince.Store(nil)
	return b.body.Close()
}
