package httpapi

import (
	"bufio"
	"io"
	"net"
	"net/http"
)

// watchedWriter notes whether an answer has begun. It has the optional methods of net/http's own.
type watchedWriter struct {
	http.ResponseWriter
	status  int
	taken   net.Conn    // by Hijack
	discard func() bool // if it reports true before the answer has begun, the answer is dropped

	onFlush func(http.Header) // may be nil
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

func (w *watchedWriter) begun() bool        { return w.status != 0 || w.taken != nil }
func (w *watchedWriter) isDiscarding() bool { return !w.begun() && w.discard != nil && w.discard() }

// begin reports whether the body may be written.
func (w *watchedWriter) begin() bool {
	if w.isDiscarding() {
		return false
	}
	if w.status == 0 {
		w.status = http.StatusOK
	}
	return true
}

func (w *watchedWriter) WriteHeader(status int) {
	if w.isDiscarding() {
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

func (w *watchedWriter) WriteString(text string) (int, error) {
	if !w.begin() {
		return len(text), nil
	}
	return io.WriteString(w.ResponseWriter, text)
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
	if w.onFlush != nil {
		w.onFlush(w.Header())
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
