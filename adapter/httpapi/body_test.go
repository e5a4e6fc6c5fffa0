package httpapi_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/httpapi"
)

const formType = "application/x-www-form-urlencoded"

// after returns middleware that runs fn, and then next.
func after(fn func(*http.Request), next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fn(r)
		next.ServeHTTP(w, r)
	})
}

// post goes through a real server. A body that is no *strings.Reader is sent in chunks.
func post(t *testing.T, h http.Handler, body io.Reader) (status int, answer string, err error) {
	t.Helper()
	server := httptest.NewServer(h)
	defer server.Close()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+"/a", body)
	require.NoError(t, err)
	r.Header.Set("Content-Type", formType)
	response, err := server.Client().Do(r)
	if err != nil {
		return 0, "", err
	}
	defer func() { assert.NoError(t, response.Body.Close()) }()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

func noBind(*http.Request, *note) error { return nil }

func TestBodyThatWasReadBeforeIsTheServersFault(t *testing.T) {
	const body = `   {"text":"tea"}`
	for name, read := range map[string]func(*http.Request){
		"all":  func(r *http.Request) { _, _ = io.ReadAll(r.Body) },
		"part": func(r *http.Request) { _, _ = r.Body.Read(make([]byte, 2)) },
		"form": func(r *http.Request) { _ = r.ParseForm() },
	} {
		api, log := newAPI(t, httpapi.Config{})
		reading, readingLog := newAPI(t, httpapi.Config{Authenticate: func(r *http.Request) (string, error) { read(r); return "", nil }})
		endpoint := echo[note](api).Bind(noBind)
		for _, c := range []struct {
			h    http.Handler
			body io.Reader
		}{
			{after(read, endpoint), strings.NewReader(body)},
			{after(read, servePlain(t, func(http.ResponseWriter, *http.Request) {})), strings.NewReader(body)},
			{api.Middleware(after(read, endpoint)), io.MultiReader(strings.NewReader(body))},
			{echo[note](reading).Bind(noBind), io.MultiReader(strings.NewReader(body))},
		} {
			status, _, err := post(t, c.h, c.body)
			require.NoError(t, err)
			assert.Equal(t, 500, status, name)
		}
		assert.Contains(t, log.String(), "something read the request's body")
		assert.Contains(t, readingLog.String(), "something read the request's body")
	}
}

func TestBodyThatWasPutBackOrUnpackedIsRead(t *testing.T) {
	const body = `{"text":"tea"}`
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = io.WriteString(packer, body)
	require.NoError(t, packer.Close())
	api, _ := newAPI(t, httpapi.Config{})
	for _, c := range []struct {
		sent string
		fn   func(*http.Request)
	}{
		{body, func(r *http.Request) { all, _ := io.ReadAll(r.Body); r.Body = io.NopCloser(bytes.NewReader(all)) }},
		{body, func(r *http.Request) {
			start, _ := io.ReadAll(io.LimitReader(r.Body, 3))
			r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), r.Body))
		}},
		{packed.String(), func(r *http.Request) { r.Body, _ = gzip.NewReader(r.Body) }},
	} {
		for _, h := range []http.Handler{after(c.fn, echo[note](api)), api.Middleware(after(c.fn, echo[note](api)))} {
			_, answer, err := post(t, h, strings.NewReader(c.sent))
			require.NoError(t, err)
			assert.JSONEq(t, body, answer)
		}
	}
}

func TestForms(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	assertProblem(t, send(echo[note](api), "POST /", "a%5B0%5D=1&b=2", "Content-Type", formType), 400, "the body is a form")
	assertProblem(t, send(echo[note](api), "POST /", "--b\r\n\r\n\xff\r\n--b--", "Content-Type", "multipart/form-data; boundary=b"), 400, "a multipart form")
	assertProblem(t, send(echo[note](api), "POST /", `{"text":`, "Content-Type", formType), 400, "cut short")

	parse := func(r *http.Request) { _ = r.ParseForm() }
	assertProblem(t, send(after(parse, echo[note](api)), "POST /", "text=tea", "Content-Type", formType), 400, "the body is a form")
	bound := echo[note](api).Bind(func(r *http.Request, n *note) error { n.Text = r.FormValue("text"); return nil })
	assert.JSONEq(t, `{"text":"tea"}`, send(after(parse, bound), "POST /", "text=tea", "Content-Type", formType).Body.String())
	assert.Contains(t, log.String(), "only what Bind takes")

	plain := servePlain(t, func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.FormValue("text")) })
	assert.Equal(t, "tea", send(after(parse, plain), "POST /a", "text=tea", "Content-Type", formType).Body.String())
}

func TestRouteHasItsOwnLimit(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 20})
	other, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 40})
	unset, _ := newAPI(t, httpapi.Config{})
	byHand := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.ReadAll(r.Body); err != nil {
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		}
	})
	plain := servePlain(t, func(http.ResponseWriter, *http.Request) {})
	hidden := func(h http.Handler) http.Handler { return after(func(*http.Request) {}, h) }
	for n, c := range []struct {
		route http.Handler
		limit int
	}{
		{echo[note](api), 20}, {byHand, 20}, {echo[note](unset), 20},
		{api.LimitBody(10, echo[note](api)), 10}, {api.LimitBody(30, echo[note](api)), 30},
		{api.LimitBody(10, byHand), 10}, {hidden(api.LimitBody(30, byHand)), 30},
		{api.LimitBody(300, plain), 300}, {api.LimitBody(25, api.LimitBody(30, byHand)), 25},
		{api.RequireKey(api.LimitBody(30, byHand)), 30},
		{other.Middleware(byHand), 40}, {echo[note](other), 40},
	} {
		for _, h := range []http.Handler{api.Middleware(at("/", c.route)), api.Middleware(hidden(at("/", c.route)))} {
			for size, status := range map[int]int{c.limit: 200, c.limit + 1: 413} {
				for _, length := range []int{size, -1} {
					r := request("POST /a", "{}"+strings.Repeat(" ", size-2), "Idempotency-Key", "k", "Content-Type", "application/json")
					r.ContentLength = int64(length)
					assert.Equal(t, status, record(h, r).Code, "route %d, %d bytes declared as %d", n, size, length)
				}
			}
		}
	}
	assert.Panics(t, func() { api.LimitBody(0, byHand) })
}

func TestAnotherAPIRaisesTheLimitOnAMux(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 2})
	other, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 40})
	assert.Equal(t, 200, send(api.Middleware(at("/", echo[note](other))), "POST /", "{ }").Code)
}

func TestHandlerThatIgnoresTheLimitCannotCommit(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{MaxBodyBytes: 2})
	var seen []error
	careless := api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "saved "+r.FormValue("a"))
		seen = append(seen, r.Context().Err())
	}))
	assertProblem(t, send(careless, "POST /", "a=1", "Content-Type", formType), 413, "larger than 2 bytes")
	assert.Empty(t, seen, "while no route has a larger limit, it is not called")

	api.LimitBody(10, http.NotFoundHandler())
	assertProblem(t, send(careless, "POST /", "a=1", "Content-Type", formType), 413, "larger than 2 bytes")
	assert.Equal(t, []error{context.Canceled}, seen)
}
