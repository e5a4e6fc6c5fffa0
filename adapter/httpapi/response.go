package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
)

// Response is the result of a [Plain] handler: what its http.Handler wrote. The inbox
// stores it, headers included.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// Failed reports whether the status is 400 or more, which rolls the transaction back.
func (r Response) Failed() bool { return r.Status >= 400 }

func (r Response) send(w http.ResponseWriter) {
	header := w.Header()
	for name, values := range r.Header {
		if name == "Set-Cookie" || name == "Vary" { // middleware further out may have added its own
			header[name] = append(header[name], values...)
		} else {
			header[name] = slices.Clone(values)
		}
	}
	w.WriteHeader(cmp.Or(r.Status, http.StatusOK))
	if len(r.Body) > 0 {
		_, _ = w.Write(r.Body) // it fails if the client has gone, and then nobody is left to tell
	}
}

// serverError carries a response of 500 or more through the chain.
type serverError struct{ response Response }

func (e *serverError) Error() string {
	return fmt.Sprintf("httpapi: the http.Handler answered %d", e.response.Status)
}

// recorder holds a response back. It has no Flush and no Unwrap, so nothing gets past it.
type recorder struct {
	header   http.Header
	response Response
}

func (w *recorder) Header() http.Header { return w.header }

func (w *recorder) WriteHeader(status int) {
	if status < 100 || status > 999 { // net/http would panic too, but after the commit
		panic(fmt.Sprintf("httpapi: invalid status %d", status))
	}
	if w.response.Status == 0 && status >= 200 {
		w.response.Status, w.response.Header = status, w.header.Clone()
	}
}

func (w *recorder) Write(data []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	w.response.Body = append(w.response.Body, data...)
	return len(data), nil
}
