package httpapi

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
)

// bodyHeaders are those that a handler may have set for a body that a problem then replaces.
var bodyHeaders = [...]string{"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Range", "Etag", "Expires", "Last-Modified"}

// guard calls next for an admitted request. It answers in next's place if that panics, or
// has tried to read a body that checkLength let through for another route's sake.
func (a *API) guard(next http.Handler, w http.ResponseWriter, r *http.Request) {
	watched, body := &watchedWriter{ResponseWriter: w}, boundedBodyOf(r)
	if body.length > body.limit {
		// A handler that ignores the error of Read, as FormValue does, must not go on to commit.
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		r, body.onRefuse, watched.muted = r.WithContext(ctx), cancel, body.refused.Load
	}
	var outer [len(bodyHeaders)][]string
	for n, name := range bodyHeaders {
		outer[n] = w.Header()[name]
	}
	err := catch(func() error {
		next.ServeHTTP(watched.writer(), r)
		return nil
	})
	if watched.begun() && err != nil { // only a broken connection can tell the client that the answer is not whole
		a.log(r, http.StatusInternalServerError, err)
		if watched.taken != nil {
			_ = watched.taken.Close() // the handler may have closed it
		}
		panic(http.ErrAbortHandler)
	}
	if err == nil && watched.isMuted() {
		err = tooLarge(body.limit)
	}
	if err == nil {
		return
	}
	for n, name := range bodyHeaders {
		if delete(w.Header(), name); outer[n] != nil {
			w.Header()[name] = outer[n]
		}
	}
	a.WriteError(w, r, err)
}

// watchedWriter notes whether an answer has begun.
type watchedWriter struct {
	http.ResponseWriter
	status int
	taken  net.Conn    // by Hijack
	muted  func() bool // if it reports true before the answer has begun, the answer is dropped
}

// writer returns w as a ResponseWriter that is an http.Hijacker only if the connection can be taken.
func (w *watchedWriter) writer() http.ResponseWriter {
	for inner := w.ResponseWriter; ; {
		switch t := inner.(type) {
		case http.Hijacker:
			return watchedHijacker{w}
		case interface{ Unwrap() http.ResponseWriter }:
			inner = t.Unwrap()
		default:
			return w
		}
	}
}

func (w *watchedWriter) begun() bool   { return w.status != 0 || w.taken != nil }
func (w *watchedWriter) isMuted() bool { return !w.begun() && w.muted != nil && w.muted() }

// begin reports whether the body may be written.
func (w *watchedWriter) begin() bool {
	if w.isMuted() {
		return false
	}
	if w.status == 0 {
		w.status = http.StatusOK
	}
	return true
}

func (w *watchedWriter) WriteHeader(status int) {
	if w.isMuted() {
		return
	}
	w.ResponseWriter.WriteHeader(status) // it panics at an invalid status, and then nothing has begun
	if w.status == 0 && (status >= 200 || status == http.StatusSwitchingProtocols) {
		w.status = status
	}
}

func (w *watchedWriter) Write(data []byte) (int, error) {
	if !w.begin() {
		return len(data), nil
	}
	return w.ResponseWriter.Write(data)
}

// ReadFrom keeps sendfile within reach of io.Copy.
func (w *watchedWriter) ReadFrom(r io.Reader) (int64, error) {
	if to, ok := w.ResponseWriter.(io.ReaderFrom); ok && w.status != 0 {
		return to.ReadFrom(r)
	}
	return io.Copy(struct{ io.Writer }{w}, r)
}

func (w *watchedWriter) Flush() { _ = w.FlushError() } // http.Flusher has no way to report it

func (w *watchedWriter) FlushError() error {
	if !w.begin() {
		return nil
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w *watchedWriter) Push(target string, options *http.PushOptions) error {
	if pusher, ok := w.ResponseWriter.(http.Pusher); ok {
		return pusher.Push(target, options)
	}
	return http.ErrNotSupported
}

// CloseNotify is for the routers that still assert it.
func (w *watchedWriter) CloseNotify() <-chan bool {
	if notifier, ok := w.ResponseWriter.(interface{ CloseNotify() <-chan bool }); ok {
		return notifier.CloseNotify()
	}
	return nil
}

func (w *watchedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

type watchedHijacker struct{ *watchedWriter }

func (w watchedHijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil {
		w.taken = conn
	}
	return conn, buffered, err
}
