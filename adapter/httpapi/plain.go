package httpapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/fxweave/fxweave/handler"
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

// Serve returns the http.Handler for a [Plain] handler. It sends the response once the
// chain has returned, or a problem if the chain has failed for another reason than the
// response's status. It includes [API.Middleware].
func Serve[H any](api *API, h handler.ResultCommand[Request[H], Response]) http.Handler {
	mustHave(api, h)
	answer := func(w http.ResponseWriter, r *http.Request) error {
		body, err := readBody(r)
		if err != nil {
			return err
		}
		response, err := h.Handle(r.Context(), Request[H]{r.Method, r.URL.RequestURI(), body, r})
		if failed, ok := errors.AsType[*serverError](err); ok && !isFault(err) {
			response = failed.response
			api.log(r, response.Status, err)
		} else if err != nil {
			return err
		}
		response.send(w)
		return nil
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { api.serve(w, r, answer) })
}
