package httpapi

import (
	"context"
	"net/http"
	"strconv"

	"github.com/fxweave/fxweave/adapter/internal/outcome"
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
		r, body.onRefuse, watched.discard = r.WithContext(ctx), cancel, body.refused.Load
	}
	a.try(watched, r, func() error {
		next.ServeHTTP(watched.writer(), r)
		if watched.isDiscarding() {
			return tooLarge(body.limit)
		}
		return nil
	})
}

// try calls fn, which may write to w, and reports whether it succeeded. It answers fn's error, panic
// or runtime.Goexit with a problem, and lets http.ErrAbortHandler pass.
func (a *API) try(w *watchedWriter, r *http.Request, fn func() error) bool {
	var outer [len(bodyHeaders)][]string
	for n, name := range bodyHeaders {
		outer[n] = w.Header()[name]
	}
	restoreHeaders := func() {
		for n, name := range bodyHeaders {
			if delete(w.Header(), name); outer[n] != nil {
				w.Header()[name] = outer[n]
			}
		}
	}
	err := outcome.TryOrExit(fn, func(err error) {
		if !w.begun() {
			restoreHeaders()
			a.answerExit(w.ResponseWriter, r, err)
		} else if w.status != http.StatusInternalServerError { // or else a try further in has answered
			a.abandon(w, r, err)
		}
	})
	if err == nil {
		return true
	}
	passAbort(err)
	if w.begun() { // only a broken connection can tell the client that the answer is not whole
		a.abandon(w, r, err)
		panic(http.ErrAbortHandler)
	}
	restoreHeaders()
	a.WriteError(w.ResponseWriter, r, err)
	return false
}

// abandon logs what has ended a request whose answer had begun.
func (a *API) abandon(w *watchedWriter, r *http.Request, err error) {
	a.log(r, http.StatusInternalServerError, err)
	if w.taken != nil {
		_ = w.taken.Close() // the handler may have closed it
	}
}

// answerExit sends a problem with its length and at once, since after runtime.Goexit net/http closes
// the connection without finishing the response.
func (a *API) answerExit(w http.ResponseWriter, r *http.Request, err error) {
	held := &recorder{header: http.Header{"Connection": {"close"}}}
	a.WriteError(held, r, err)
	held.response.Header.Set("Content-Length", strconv.Itoa(len(held.response.Body)))
	held.response.send(w)
	_ = http.NewResponseController(w).Flush() // it fails if the client has gone
}
