package httpapi_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type note struct {
	Text string `json:"text"`
}

// command and query are handlers made of functions, which work with or without a container.
type command[C any] struct {
	tags.Command[C]
	fn func(context.Context, C) error
}

func (h command[C]) Handle(ctx context.Context, c C) error { return h.fn(ctx, c) }

func commandOf[C any](fn func(context.Context, C) error) command[C] { return command[C]{fn: fn} }

type query[Q, R any] func(context.Context, Q) (R, error)

func (h query[Q, R]) Handle(ctx context.Context, q Q) (R, error) { return h(ctx, q) }

func echo[M any](api *httpapi.API) httpapi.Endpoint[M] {
	return httpapi.Query(api, query[M, M](func(_ context.Context, m M) (M, error) { return m, nil }))
}

func failing(api *httpapi.API, err error) http.Handler {
	return httpapi.Command(api, commandOf(func(context.Context, struct{}) error { return err }))
}

func newAPI(t *testing.T, config httpapi.Config) (*httpapi.API, *testlog.Log) {
	t.Helper()
	log := new(testlog.Log)
	config.Logger = log.Logger()
	api, err := httpapi.New(config)
	require.NoError(t, err)
	return api, log
}

func byUserHeader(r *http.Request) (string, error) { return r.Header.Get("User"), nil }

// request takes a line such as "POST /", and headers as names and values in turn.
func request(line, body string, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequestWithContext(context.Background(), method, target, strings.NewReader(body))
	for n := 0; n < len(headers); n += 2 {
		r.Header.Add(headers[n], headers[n+1])
	}
	return r
}

func record(h http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func send(h http.Handler, line, body string, headers ...string) *httptest.ResponseRecorder {
	return record(h, request(line, body, headers...))
}

func assertProblem(t *testing.T, w *httptest.ResponseRecorder, status int, detail string) {
	t.Helper()
	var p httpapi.Problem
	require.Equal(t, status, w.Code, w.Body.String())
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &p))
	assert.Equal(t, "application/problem+json", w.Header().Get("Content-Type"))
	assert.Equal(t, status, p.Status)
	if detail == "" {
		assert.Empty(t, p.Detail)
	}
	assert.Contains(t, p.Detail, detail)
}

func wire(t *testing.T, options ...fx.Option) {
	t.Helper()
	require.NoError(t, fx.New(fxweave.Module, fx.NopLogger, fx.Options(options...)).Err())
}

// notesDB has a constraint that is checked at the commit: a note's parent must exist.
func notesDB(t *testing.T) *sql.DB {
	t.Helper()
	db := testdb.SQLite.Open(t)
	_, err := db.ExecContext(t.Context(), `CREATE TABLE notes (text TEXT PRIMARY KEY, parent TEXT REFERENCES notes DEFERRABLE INITIALLY DEFERRED)`)
	require.NoError(t, err)
	return db
}

// committed counts on a connection of its own.
func committed(t *testing.T, db *sql.DB) (n int) {
	t.Helper()
	require.NoError(t, db.QueryRowContext(t.Context(), `SELECT count(*) FROM notes`).Scan(&n))
	return n
}

// witness notes how many rows had been committed when the answer began.
type witness struct {
	*httptest.ResponseRecorder
	look func()
}

func (w witness) WriteHeader(status int) {
	w.look()
	w.ResponseRecorder.WriteHeader(status)
}

func sendWatching(t *testing.T, db *sql.DB, h http.Handler, line, body string) (_ *httptest.ResponseRecorder, rows int) {
	t.Helper()
	w := httptest.NewRecorder()
	rows = -1
	h.ServeHTTP(witness{w, func() { rows = committed(t, db) }}, request(line, body))
	return w, rows
}
