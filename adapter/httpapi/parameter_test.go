package httpapi_test

import (
	"context"
	"math"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/handler"
)

type Paging struct {
	Page uint8 `query:"page,omitempty"`
}

type colour string

func (c *colour) UnmarshalText(text []byte) error {
	switch *c = colour(text); *c {
	case "red":
		return nil
	case "secret":
		return errSecret
	}
	return handler.Refusal("we have only red")
}

type search struct {
	*Paging
	Shop    int64         `path:"shop"`
	Owner   string        `query:"owner"`
	Prefix  *string       `query:"prefix"`
	Open    *bool         `query:"open"`
	Least   float64       `query:"least"`
	Within  time.Duration `query:"within"`
	Since   time.Time     `query:"since"`
	From    []netip.Addr  `query:"from"`
	Colour  colour        `query:"colour"`
	Role    string        `header:"x-role" json:"role"`
	Sizes   []int         `header:"X-Sizes"`
	Comment string        `json:"comment"`
	_       struct{}      `query:"_"`
}

// capture returns an endpoint, and where it puts its last message.
func capture[M any](api *httpapi.API) (httpapi.Endpoint[M], *M) {
	last := new(M)
	return httpapi.Query(api, query[M, bool](func(_ context.Context, m M) (bool, error) { *last = m; return true, nil })), last
}

func at(pattern string, h http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle(pattern, h)
	return mux
}

func TestTagsFillTheMessage(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{StrictInput: true})
	endpoint, got := capture[*search](api)
	h := at("/{shop}", endpoint)

	w := send(h, "POST /7?page=2&owner=Zo%C3%AB&prefix=&open=false&least=1.5&within=90s&since=2025-01-02T03:04:05Z&from=::1&from=10.0.0.1&colour=red&_=1",
		`{"comment":"hi","Shop":7}`, "X-Role", "clerk", "X-Sizes", "1, 2", "X-Sizes", "3")
	require.Equal(t, 200, w.Code, w.Body.String())
	assert.Equal(t, &search{
		Paging: &Paging{2}, Shop: 7, Owner: "Zoë", Prefix: new(""), Open: new(false), Least: 1.5, Within: 90 * time.Second,
		Since: time.Date(2025, 1, 2, 3, 4, 5, 0, time.UTC), From: []netip.Addr{netip.IPv6Loopback(), netip.MustParseAddr("10.0.0.1")},
		Colour: "red", Role: "clerk", Sizes: []int{1, 2, 3}, Comment: "hi",
	}, *got)

	require.Equal(t, 200, send(h, "GET /7?page=&open=", "").Code)
	assert.Equal(t, &search{Shop: 7}, *got)
	assert.Empty(t, log.String())
}

func TestParametersArriveWhole(t *testing.T) {
	type values struct {
		Text   string  `query:"t"`
		Whole  []int64 `query:"w"`
		Number float64 `query:"n"`
	}
	api, _ := newAPI(t, httpapi.Config{})
	endpoint, got := capture[values](api)
	rapid.Check(t, func(t *rapid.T) {
		want := values{rapid.String().Draw(t, "text"), rapid.SliceOfN(rapid.Int64(), 1, 3).Draw(t, "whole"),
			rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "number")}
		sent := url.Values{"t": {want.Text}, "n": {strconv.FormatFloat(want.Number, 'g', -1, 64)}}
		for _, n := range want.Whole {
			sent.Add("w", strconv.FormatInt(n, 10))
		}
		require.Equal(t, 200, send(endpoint, "GET /?"+sent.Encode(), "").Code)
		assert.Equal(t, want, *got)
	})
}

func TestRefusalNamesTheParameter(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	h := at("/{shop}", echo[search](api))
	for target, detail := range map[string]string{
		"/x":                 `the path parameter "shop" must be a whole number`,
		"/1?page=256":        `"page" must be a whole number in plain digits, from 0 to 255`,
		"/1?page=1&page=2":   `"page" is repeated`,
		"/1?Page=1":          `"Page" is unknown: write it as "page"`,
		"/1?owner=%ff":       `"owner" must be UTF-8`,
		"/1?open=maybe":      `"open" must be true or false`,
		"/1?least=NaN":       `"least" must be a number`,
		"/1?least=1,5":       `"least" must be a number`,
		"/1?within=5":        `"within" must be a duration`,
		"/1?since=yesterday": `"since" must be a time such as`,
		"/1?from=::1&from=x": `"from" must be of another form`,
		"/1?colour=blue":     `"colour" is not valid: we have only red`,
		"/1?colour=secret":   `"colour" must be of another form`,
		"/1?comment=hi":      `"comment" is not read here`,
		"/1?owner=a;b":       "query string is malformed",
	} {
		assertProblem(t, send(h, "GET "+target, ""), 400, detail)
	}
	assertProblem(t, send(h, "GET /1", "", "X-Sizes", "big"), 400, "the header X-Sizes must be")
	assertProblem(t, send(h, "GET /1", "", "X-Role", "a", "X-Role", "b"), 400, "the header X-Role is repeated")
}

func TestBodyCannotSetAParameter(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	endpoint := echo[search](api)
	h := at("/{shop}", endpoint)
	assertProblem(t, send(h, "POST /1", `{"shop":2}`), 400, `another value than the path parameter "shop"`)
	assertProblem(t, send(h, "POST /1", `{"ROLE":"admin"}`), 400, "send the header X-Role")
	assertProblem(t, send(h, "POST /1", `{"page":3}`), 400, `send the query parameter "page"`)

	bound := at("/{shop}", endpoint.Bind(func(*http.Request, *search) error { return nil }))
	assert.Contains(t, send(bound, "POST /1", `{"shop":2}`).Body.String(), `"Shop":1`)
	assertProblem(t, send(bound, "POST /1", `{"sizes":[1]}`), 400, "send the header X-Sizes")
}

func TestBodyIsOptionalIfAllFieldsAreParameters(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	assert.JSONEq(t, `{"Page":2}`, send(echo[Paging](api), "DELETE /?page=2", "").Body.String())
	assertProblem(t, send(at("/{shop}", echo[search](api)), "DELETE /1", ""), 400, "there is no JSON")
}

// foreign has tags that were written for another library.
type foreign struct {
	ID     string            `json:"id" path:"id"`
	Name   string            `json:"name" query:"name"`
	Limit  int               `json:"-" query:"limit"`
	Labels []string          `json:"-" query:"label"`
	Filter map[string]string `json:"-" query:"filter"`
}

func bindForeign(r *http.Request, m *foreign) error {
	if r.URL.Query().Get("limit") == "all" {
		m.Limit = -1
	}
	for _, list := range r.URL.Query()["label"] {
		m.Labels = append(m.Labels, strings.Split(list, ",")...)
	}
	return nil
}

func TestRequestsThatMayBeMeantWorkAndWarnOnce(t *testing.T) {
	for _, c := range []struct {
		line, body string
		bind       bool
		want       foreign
		warning    string
	}{
		{"GET /?limit=all&label=a,b&filter=x&other=1", "", true, foreign{Limit: -1, Labels: []string{"a", "b"}}, ""},
		{"GET /?limit=none", "", true, foreign{}, "did not fit the field Limit"},
		{"POST /?_=123", `{"id":"a"}`, true, foreign{ID: "a"}, "the body set the field ID"},
		{"POST /", `{"id":"a"}`, false, foreign{ID: "a"}, "the body set the field ID"},
		{"POST /{id}", `{"name":"b"}`, false, foreign{ID: "{id}", Name: "b"}, "the body set the field Name"},
		{"GET /{id}?_=123", "", false, foreign{ID: "{id}"}, "fills no field"},
	} {
		for _, strict := range []bool{false, true} {
			api, log := newAPI(t, httpapi.Config{StrictInput: strict})
			endpoint, got := capture[foreign](api)
			if c.bind {
				endpoint = endpoint.Bind(bindForeign)
			}
			mux := http.NewServeMux()
			mux.Handle("/{$}", endpoint)
			mux.Handle("/{id}", endpoint)
			send(mux, c.line, c.body)
			w := send(mux, c.line, c.body)
			if strict {
				assert.Equal(t, 400, w.Code, c.line)
				continue
			}
			assert.Equal(t, 200, w.Code, c.line)
			assert.Equal(t, c.want, *got)
			assert.Len(t, log.Lines(), min(len(c.warning), 1), c.line)
			assert.Contains(t, log.String(), c.warning)
		}
	}
}

func TestTagsThatCannotWorkAreReported(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	assertProblem(t, send(echo[foreign](api), "GET /?filter=x", ""), 500, "")
	assert.Contains(t, log.String(), "cannot fill the field Filter")
	assert.Contains(t, log.String(), "the route has no wildcard")
}
