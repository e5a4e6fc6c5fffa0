package httpapi_test

import (
	"context"
	"io"
	"math"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

func TestAnswersOnlyAfterTheCommit(t *testing.T) {
	db := notesDB(t)
	var save handler.Command[note]
	wire(t, fx.Supply(db), fx.Populate(&save), fxweave.Provide(transaction.NewSQL, func() command[note] {
		return commandOf(func(ctx context.Context, n note) error {
			_, err := transaction.SQL(ctx, db).ExecContext(ctx, `INSERT INTO notes VALUES (?, 'root')`, n.Text)
			assert.NoError(t, err)
			return err
		})
	}))
	api, log := newAPI(t, httpapi.Config{})

	w, rows := sendWatching(t, db, httpapi.Command(api, save), "POST /", `{"text":"root"}`)
	assert.Equal(t, 204, w.Code)
	assert.Equal(t, 1, rows)

	_, err := db.ExecContext(t.Context(), `DELETE FROM notes`)
	assert.NoError(t, err)
	assertProblem(t, send(httpapi.Command(api, save), "POST /", `{"text":"orphan"}`), 500, "")
	assert.Contains(t, log.String(), "commit failed")
}

func TestBodiesAsClientsSendThem(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	for _, label := range []string{
		"", "application/json", "application/json; charset=utf-8", `Application/JSON;Charset="UTF-8"`,
		"application/merge-patch+json", "application/x-www-form-urlencoded", "text/plain;charset=UTF-8",
	} {
		w := send(echo[note](api), "POST /", "\xef\xbb\xbf{\r\n  \"text\": \"Zoë\"\r\n}\r\n", "Content-Type", label)
		assert.JSONEq(t, `{"text":"Zoë"}`, w.Body.String(), label)
		assert.Equal(t, "application/json", w.Header().Get("Content-Type"))
	}
	const latin = "application/json; charset=ISO-8859-1"
	assert.Equal(t, 200, send(echo[note](api), "POST /", `{"text":"Zoe"}`, "Content-Type", latin).Code)
	assertProblem(t, send(echo[note](api), "POST /", `{"text":"Zoë"}`, "Content-Type", latin), 415, "send it as UTF-8")
	assertProblem(t, send(echo[note](api), "POST /", "\x1f\x8b", "Content-Encoding", "gzip"), 415, "uncompressed")
}

func TestBadBodiesNameTheCause(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	endpoint := httpapi.Command(api, commandOf(func(context.Context, note) error { panic("reached") }))
	for body, detail := range map[string]string{
		"":                         "there is no JSON",
		`{"text":`:                 "cut short",
		`text=a`:                   "the body is a form",
		`text a`:                   "malformed at offset 1",
		`{"text":1}`:               `"text"`,
		`{"txet":""}`:              `"txet" is unknown`,
		strings.Repeat("[", 1<<20): "levels deep",
	} {
		assertProblem(t, send(endpoint, "POST /", body), 400, detail)
	}
	for cause, status := range map[error]int{io.ErrUnexpectedEOF: 400, os.ErrDeadlineExceeded: 408} {
		r := request("POST /", "")
		r.Body = io.NopCloser(io.MultiReader(strings.NewReader("{}"), iotest.ErrReader(cause)))
		assertProblem(t, record(endpoint, r), status, "the body")
	}
}

func TestBodyIsBounded(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	full := "{}" + strings.Repeat(" ", 1<<20-2)
	assert.Equal(t, 200, send(echo[note](api), "POST /", full).Code)

	for length, mostRead := range map[int64]int{2 << 20: 0, -1: 1<<20 + 1} {
		body := strings.NewReader(full + full)
		r := request("POST /", "")
		r.Body, r.ContentLength = io.NopCloser(body), length
		assertProblem(t, record(echo[note](api), r), 413, "larger than 1048576 bytes")
		assert.Equal(t, mostRead, 2<<20-body.Len())
	}
	small, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 2})
	assertProblem(t, send(echo[note](small), "POST /", "{ }"), 413, "larger than 2 bytes")
}

func TestBodyIsOptionalWhereNoneIsExpected(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	assert.Equal(t, 200, send(echo[note](api), "GET /", "").Code)
	assert.Equal(t, 200, send(echo[struct{}](api), "POST /", "").Code)
	pointer := echo[*note](api).Bind(func(_ *http.Request, n **note) error { (*n).Text = "bound"; return nil })
	assert.JSONEq(t, `{"text":"bound"}`, send(pointer, "DELETE /", "").Body.String())
	assertProblem(t, send(pointer, "DELETE /", "null"), 400, "null")
}

func TestBind(t *testing.T) {
	type page struct {
		Book   string
		Number int
	}
	api, _ := newAPI(t, httpapi.Config{})
	book := echo[page](api).Bind(func(r *http.Request, p *page) error { p.Book = r.PathValue("book"); return nil })
	mux := http.NewServeMux()
	mux.Handle("/{book}", book.Bind(func(r *http.Request, p *page) (err error) {
		p.Number, err = strconv.Atoi(r.URL.Query().Get("n"))
		return err
	}))
	assert.JSONEq(t, `{"Book":"emma","Number":3}`, send(mux, "POST /emma?n=3", `{"Book":"other"}`).Body.String())
	assertProblem(t, send(mux, "GET /emma?n=x", ""), 400, `the value "x" in the query parameter "n"`)
	assertProblem(t, send(mux, "GET /emma?n=3&a=%zz", ""), 400, "query string is malformed")

	refusing := func(err error) http.Handler { return book.Bind(func(*http.Request, *page) error { return err }) }
	assertProblem(t, send(refusing(errSecret), "GET /", ""), 400, "a value in the path, the query or a header is not valid")
	assertProblem(t, send(refusing(handler.Refusal("no such shelf")), "GET /", ""), 400, "no such shelf")
	assertProblem(t, send(refusing(&httpapi.Problem{Status: 404}), "GET /", ""), 404, "")
}

type verdict struct{ Refused bool }

func (v *verdict) Failed() bool { return v.Refused }

func returning[R any](api *httpapi.API, result R) httpapi.Endpoint[struct{}] {
	return httpapi.ResultCommand(api, query[struct{}, R](func(context.Context, struct{}) (R, error) { return result, nil }))
}

func TestResults(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	for _, c := range []struct {
		endpoint http.Handler
		status   int
		body     string
	}{
		{returning(api, 7), 200, "7\n"},
		{returning(api, 7).Status(201), 201, "7\n"},
		{returning(api, 7).Status(204), 204, ""},
		{returning(api, &verdict{true}).Status(201), 422, `{"Refused":true}` + "\n"},
		{returning(api, &verdict{}), 200, `{"Refused":false}` + "\n"},
		{returning[*verdict](api, nil), 200, "null\n"},
	} {
		w := send(c.endpoint, "POST /", "")
		assert.Equal(t, c.status, w.Code)
		assert.Equal(t, c.body, w.Body.String())
	}
	assertProblem(t, send(returning(api, math.NaN()), "POST /", ""), 500, "")
	assert.Contains(t, log.String(), "cannot be encoded")
}

func TestCommandsRefuseMethodsThatAnySiteCanSend(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	for _, method := range []string{"GET", "HEAD", "OPTIONS"} {
		assertProblem(t, send(failing(api, nil), method+" /", ""), 405, method)
		assertProblem(t, send(returning(api, 1), method+" /", ""), 405, method)
	}
}

func TestMistakesInAnEndpointPanicWhenItIsMade(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	assert.Panics(t, func() { echo[note](nil) })
	assert.Panics(t, func() { httpapi.Command[note](api, nil) })
	assert.Panics(t, func() { httpapi.ResultCommand[note, int](api, nil) })
	assert.Panics(t, func() { echo[note](api).Status(404) })
	assert.Panics(t, func() { echo[note](api).Bind(nil) })
}
