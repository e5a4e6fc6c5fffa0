package httpapi

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"
)

// watch serves h where a stop can follow it, and has api answer its panics.
func watch(h http.Handler, api *API) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, original *http.Request) {
		x := &exchange{safe: isSafe(original.Method)}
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
		watched := &watchedWriter{ResponseWriter: w, onFlush: x.noteFlush}
		api.try(watched, r, func() error { h.ServeHTTP(watched.writer(), r); return nil })
		if x.toldToEnd.Load() && !x.events {
			watched.Flush()
			panic(http.ErrAbortHandler) // or the client would take the part for the whole
		}
	})
}

// exchange is what a stop needs to know of one request to a [Server].
type exchange struct {
	safe   bool // the request's method is
	events bool // the response is server-sent events

	// These are shared with the goroutine that stops the server.
	awaitedSince atomic.Pointer[time.Time] // nil unless the server waits for the request's body
	stream       atomic.Int32              // a streamKind
	toldToEnd    atomic.Bool

	bodyBegun atomic.Bool // something has read from the request's body
}

type streamKind int32

const (
	noStream  streamKind = iota
	openEnded            // it may have no end, or be an export that is nearly done
	resumable            // server-sent events for a GET, whose client connects again
)

// noteFlush takes a response that is flushed and has no length for a stream, unless it may be a command's.
func (x *exchange) noteFlush(header http.Header) {
	x.events = strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "text/event-stream")
	if x.events && x.safe {
		x.stream.Store(int32(resumable))
	} else if x.events || x.safe && header.Get("Content-Length") == "" {
		x.stream.Store(int32(openEnded))
	}
}

// watchedBody notes while the handler waits for the client.
type watchedBody struct {
	body io.ReadCloser
	x    *exchange
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.x.awaitedSince.Store(new(time.Now()))
	defer b.x.awaitedSince.Store(nil)
	n, err := b.body.Read(p)
	if n > 0 {
		b.x.bodyBegun.Store(true)
	}
	return n, err
}

func (b watchedBody) Close() error { // it reads what is left
	b.x.awaitedSince.Store(new(time.Now()))
	defer b.x.awaitedSince.Store(nil)
	return b.body.Close()
}
