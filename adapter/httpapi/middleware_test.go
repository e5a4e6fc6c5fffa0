package httpapi_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/message"
)

// contextEcho answers with the message headers and the origin.
func contextEcho(api *httpapi.API) http.Handler {
	return httpapi.Query(api, query[struct{}, map[string]string](func(ctx context.Context, _ struct{}) (map[string]string, error) {
		headers := message.Headers(ctx)
		headers["origin"] = message.OriginOf(ctx).String()
		return headers, nil
	}))
}

func TestOnlyAllowedHeadersPassAndTheWorkIsDoneOnce(t *testing.T) {
	calls := 0
	api, _ := newAPI(t, httpapi.Config{
		Headers:      map[string]string{"x-tenant": "tenant", "X-Unsent": "unsent"},
		Authenticate: func(*http.Request) (string, error) { calls++; return "ann", nil },
	})
	for _, h := range []http.Handler{contextEcho(api), api.Middleware(api.Middleware(contextEcho(api)))} {
		calls = 0
		w := send(h, "POST /", "", "X-Tenant", "Müller AG", "Principal", "root", "Presend", "done", "Message-Id", "1", "Tenant", "other")
		assert.JSONEq(t, `{"origin":"http","tenant":"Müller AG","principal":"ann"}`, w.Body.String())
		assert.Equal(t, 1, calls)
	}
}

func TestMiddlewareServesAHandWrittenHandler(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	w := send(api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, message.HTTP, message.OriginOf(r.Context()))
		assert.Empty(t, message.Headers(r.Context()))
		api.WriteError(w, r, nil)
	})), "GET /", "", "Principal", "root")
	assertProblem(t, w, 500, "")
}

func TestOneAPIDoesNotVouchForAnother(t *testing.T) {
	lax, _ := newAPI(t, httpapi.Config{Authenticate: func(*http.Request) (string, error) { return "guest", nil }})
	strict, _ := newAPI(t, httpapi.Config{Authenticate: byUserHeader})
	assert.JSONEq(t, `{"origin":"http","principal":""}`, send(lax.Middleware(contextEcho(strict)), "GET /", "").Body.String())
}

func TestHeaderValuesMustBeBoundedPlainText(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{Headers: map[string]string{"X-Tenant": "tenant"}})
	for _, value := range []string{"a\nb", "a\x00", "\xff", "a\u2028b", "a\u202eb", strings.Repeat("a", 1025)} {
		assertProblem(t, send(contextEcho(api), "GET /", "", "X-Tenant", value), 400, "X-Tenant must be")
	}
	assertProblem(t, send(contextEcho(api), "GET /", "", "X-Tenant", "a", "X-Tenant", "b"), 400, "X-Tenant is repeated")
}

func TestMistakesInConfig(t *testing.T) {
	for _, name := range []string{"principal", "Principal", "presend", "handling-id", "message-id", "causation-id"} {
		_, err := httpapi.New(httpapi.Config{Headers: map[string]string{"X-Mine": name}})
		assert.ErrorContains(t, err, `which is trusted: remove "X-Mine"`)
	}
	for want, config := range map[string]httpapi.Config{
		`maps "X-A" to ""`:        {Headers: map[string]string{"X-A": ""}},
		`maps "X-A:" to "a"`:      {Headers: map[string]string{"X-A:": "a"}},
		`maps two headers to "a"`: {Headers: map[string]string{"X-A": "a", "X-B": "a"}},
		"MaxBodyBytes is -1":      {MaxBodyBytes: -1},
		"scheme://host":           {TrustedOrigins: []string{"app.example.com"}},
	} {
		_, err := httpapi.New(config)
		assert.ErrorContains(t, err, want)
	}
}

func TestFailedAuthentication(t *testing.T) {
	for cause, status := range map[error]int{errSecret: 401, &httpapi.Problem{Status: 503}: 503, context.DeadlineExceeded: 504} {
		api, log := newAPI(t, httpapi.Config{Authenticate: func(*http.Request) (string, error) { return "ann", cause }})
		w := send(contextEcho(api), "GET /", "")
		assert.Equal(t, status, w.Code)
		assert.NotContains(t, w.Body.String(), "secret")
		assert.Contains(t, log.String(), cause.Error())
	}
	api, log := newAPI(t, httpapi.Config{Authenticate: byUserHeader})
	assertProblem(t, send(contextEcho(api), "GET /", "", "User", "a\r\nb"), 500, "")
	assert.Contains(t, log.String(), "not plain text")
}

func TestDeniedIs401OnlyWhereSigningInCouldHelp(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{Authenticate: byUserHeader, Challenge: `Basic realm="shop"`})
	w := send(failing(api, authorize.ErrDenied), "POST /", "")
	assertProblem(t, w, 401, "")
	assert.Equal(t, `Basic realm="shop"`, w.Header().Get("WWW-Authenticate"))
	assertProblem(t, send(failing(api, authorize.ErrDenied), "POST /", "", "User", "ann"), 403, "")

	open, _ := newAPI(t, httpapi.Config{})
	assertProblem(t, send(failing(open, authorize.ErrDenied), "POST /", ""), 403, "")
}

func TestCrossSitePostsAreRefused(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{TrustedOrigins: []string{"https://app.test"}})
	from := func(origin, site string) int {
		return send(failing(api, nil), "POST /", "{}", "Content-Type", "text/plain", "Origin", origin, "Sec-Fetch-Site", site).Code
	}
	assert.Equal(t, 403, from("https://other.test", "cross-site"))
	assert.Equal(t, 403, from("https://other.test", ""))
	assert.Equal(t, 204, from("https://app.test", "cross-site"))
	assert.Equal(t, 204, from("https://example.com", "same-origin"))
}
