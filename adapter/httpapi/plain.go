package httpapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"

	"github.com/fxweave/fxweave/tags"
)

// Plain makes a result command of an http.Handler, so that it runs under the
// contributors. Embed it in a type H, beside H's markers:
//
//	type Upload struct {
//		httpapi.Plain[Upload]
//		tags.Retry
//	}
//
// Give a constructor of H to Provide, and mount the handler with [Serve].
//
// The request's body and the response are held in memory, so the http.Handler cannot
// stream or hijack. A status of 400 or more rolls the transaction back. One of 500 or
// more is also an error to the interceptors, so that it is retried and counted.
type Plain[H any] struct {
	plainTag[H] //nolint:unused // it is found by its type, at start-up

	// Handler must be set.
	Handler http.Handler
}

// The alias keeps the embedded field unexported.
type plainTag[H any] = tags.ResultCommand[Request[H], Response] //nolint:unused // as its field

// Request is the message of the [Plain] handler H. Its fields are what policies and the
// inbox see of the request. The http.Handler gets all of it, afresh for each attempt.
type Request[H any] struct {
	Method string
	URL    string // the path and the query
	Body   []byte

	source *http.Request
}

// requestJSON is the JSON form of a Request.
type requestJSON struct {
	Method, URL string
	Body        []byte
}

// MarshalJSON encodes the fields. A multipart body gets a fixed boundary, so that the inbox
// knows a retry.
func (q Request[H]) MarshalJSON() ([]byte, error) {
	body := q.Body
	if q.source != nil {
		if len(body) == 0 && q.source.MultipartForm != nil { // all such requests would look alike
			return nil, errConsumed
		}
		body = withoutBoundary(q.source.Header, body)
	}
	return json.Marshal(requestJSON{q.Method, q.URL, body})
}

// UnmarshalJSON decodes the fields.
func (q *Request[H]) UnmarshalJSON(data []byte) error {
	fields := requestJSON{q.Method, q.URL, q.Body}
	err := json.Unmarshal(data, &fields)
	q.Method, q.URL, q.Body = fields.Method, fields.URL, fields.Body
	return err
}

// Handle implements handler.ResultCommand.
func (p Plain[H]) Handle(ctx context.Context, request Request[H]) (Response, error) {
	if err := p.checkPlain(); err != nil {
		return Response{}, err
	}
	r, err := request.build(ctx)
	if err != nil {
		return Response{}, err
	}
	if r.MultipartForm == nil {
		defer removeUploads(r)
	}
	w := &recorder{header: http.Header{}}
	p.Handler.ServeHTTP(w, r)
	w.WriteHeader(http.StatusOK)
	if w.response.Status >= 500 {
		return Response{}, &serverError{w.response}
	}
	return w.response, nil
}

func (p Plain[H]) checkPlain() error {
	if p.Handler == nil {
		return fmt.Errorf("httpapi: %T has no http.Handler: set Plain.Handler in its constructor", *new(H))
	}
	return nil
}

// build goes by the fields, which an interceptor may have changed, or a test have written.
func (q Request[H]) build(ctx context.Context) (*http.Request, error) {
	if q.source == nil {
		return http.NewRequestWithContext(ctx, q.Method, q.URL, bytes.NewReader(q.Body))
	}
	r := q.source.Clone(ctx)
	r.Method, r.Body, r.ContentLength = q.Method, io.NopCloser(bytes.NewReader(q.Body)), int64(len(q.Body))
	if q.URL == r.URL.RequestURI() {
		return r, nil
	}
	var err error
	r.URL, err = r.URL.Parse(q.URL)
	return r, err
}

// removeUploads does for a copy of a request what the server does for the original.
func removeUploads(r *http.Request) {
	if r.MultipartForm != nil {
		_ = r.MultipartForm.RemoveAll() // the handler may have moved the files
	}
}
