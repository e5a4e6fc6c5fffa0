package httpapi

import (
	"context"
	"fmt"
	"net/http"

	"github.com/fxweave/fxweave/handler"
)

// Endpoint is an http.Handler that reads an M from the request, calls a handler, and
// answers when that call has returned. It includes [API.Middleware].
//
// A field with the tag path:"name", query:"name" or header:"Name" is filled from that parameter,
// and the other fields from the JSON of the body.
//
// Its methods return a changed copy.
type Endpoint[M any] struct {
	api    *API
	call   func(context.Context, M) (result any, failed bool, err error)
	reader reader[M]
	status int

	changes, hasResult bool
}

// Command returns an endpoint that answers 204. Like [ResultCommand], it refuses GET,
// HEAD and OPTIONS, which any site can make a browser send.
func Command[C any](api *API, h handler.Command[C]) Endpoint[C] {
	mustHave(api, h)
	call := func(ctx context.Context, command C) (any, bool, error) { return nil, false, h.Handle(ctx, command) }
	return Endpoint[C]{api: api, call: call, reader: newReader[C](api), status: http.StatusNoContent, changes: true}
}

// ResultCommand returns an endpoint that answers 200, with the result as JSON. A result
// that reports failure (see [transaction.FailureReporter]) is sent with 422.
func ResultCommand[C, R any](api *API, h handler.ResultCommand[C, R]) Endpoint[C] {
	e := Query[C, R](api, h)
	e.changes = true
	return e
}

// Query returns an endpoint that answers as that of [ResultCommand] does, to any method.
func Query[Q, R any](api *API, h handler.Query[Q, R]) Endpoint[Q] {
	mustHave(api, h)
	return Endpoint[Q]{api: api, call: callOf(h), reader: newReader[Q](api), status: http.StatusOK, hasResult: true}
}

func mustHave(api *API, h any) {
	if api == nil || h == nil {
		panic("httpapi: an endpoint was given nil: inject the *API and the handler")
	}
}

// Status sets the status of a success. It panics unless that is from 200 to 299.
func (e Endpoint[M]) Status(status int) Endpoint[M] {
	if status < 200 || status > 299 {
		panic(fmt.Sprintf("httpapi: the status of a success is %d: make it 200 to 299", status))
	}
	e.status = status
	return e
}

// Bind adds a function that fills the message with what struct tags cannot. It runs after
// the body and the tagged fields have been read, so what it sets, the body cannot. With one,
// the body is optional, and since the tags may be another library's, a parameter that does
// not fit its field is left to the function. Config.StrictInput refuses it.
//
// Its error is a 400, unless Config.Problems or [ProblemOf] has a status for it. The
// client sees the text only of an error with a method ClientMessage() string.
func (e Endpoint[M]) Bind(fill func(r *http.Request, message *M) error) Endpoint[M] {
	if fill == nil {
		panic("httpapi: Bind was given nil: pass a function")
	}
	e.reader = e.reader.with(fill)
	return e
}

// ServeHTTP implements [http.Handler].
func (e Endpoint[M]) ServeHTTP(w http.ResponseWriter, r *http.Request) { e.api.serve(w, r, e.answer) }

func (e Endpoint[M]) answer(w http.ResponseWriter, r *http.Request) error {
	if e.changes && isSafe(r.Method) {
		w.Header().Set("Allow", "POST, PUT, PATCH, DELETE")
		return newProblem(http.StatusMethodNotAllowed, "a command cannot be sent with "+r.Method)
	}
	message, err := e.reader.read(r)
	if err != nil {
		return err
	}
	err = e.respond(w, r, message)
	if err == nil && e.changes {
		e.api.checkHonoured(r, e.reader.warnings)
	}
	return err
}

func (e Endpoint[M]) bodyLimit() int64 { return e.api.bodyLimit() }
