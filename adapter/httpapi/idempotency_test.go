package httpapi_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// inbox stands in for the real one, and appends the id of every call to ids.
func inbox(ids *[]delivery.ID) fx.Option {
	return fxweave.Contribute(contributor.New("inbox", interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		id, _ := interceptor.Given[delivery.ID](call)
		*ids = append(*ids, id)
		return next(ctx, call)
	}), contributor.Nested()))
}

func saveNothing() command[note] { return commandOf(func(context.Context, note) error { return nil }) }

func TestIdempotencyKeyFeedsTheInbox(t *testing.T) {
	var ids []delivery.ID
	var save handler.Command[note]
	wire(t, inbox(&ids), fxweave.Provide(saveNothing), fx.Populate(&save))
	api, _ := newAPI(t, httpapi.Config{Authenticate: byUserHeader})
	endpoint := httpapi.Command(api, save)
	through := func(h http.Handler, line string, headers ...string) delivery.ID {
		ids = nil
		send(h, line, "{}", headers...)
		require.Len(t, ids, 1)
		return ids[0]
	}
	idOf := func(user, key string) delivery.ID {
		return through(endpoint, "POST /", "User", user, "Idempotency-Key", key)
	}

	// These are stored: a release that derives others would handle old requests again.
	assert.EqualValues(t, "http:v1:fd5fb317d01a1141ec076691488222b0aa2b55b93c4f4f4d5fad59237c26329e", idOf("ann", "order-1"))
	assert.EqualValues(t, "http:v1:36e91bd60a7ec344b6b6eb77697875fa3f5a04e859d2ccb6d65fa8a060c415c8", idOf("", `"a \"b\\"`))

	assert.Equal(t, idOf("ann", "k"), idOf("ann", `"k"`))
	assert.NotEqual(t, idOf("ann", "k"), idOf("bob", "k"))
	assert.NotEqual(t, idOf("ann", "ak"), idOf("anna", "k"))
	assert.Regexp(t, "^[!-~]{1,200}$", idOf("Zoë", strings.Repeat("k", 255)))
	assert.Empty(t, through(endpoint, "POST /"))

	byHand := api.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		assert.NoError(t, save.Handle(r.Context(), note{}))
	}))
	assert.Equal(t, idOf("ann", "k"), through(byHand, "POST /", "User", "ann", "Idempotency-Key", "k"))
	assert.Empty(t, through(byHand, "GET /", "Idempotency-Key", "k"))

	signedInLate := api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		endpoint.ServeHTTP(w, r.WithContext(message.WithHeader(r.Context(), message.PrincipalHeader, "bob")))
	}))
	assert.Equal(t, idOf("bob", "k"), through(signedInLate, "POST /", "Idempotency-Key", "k"))
}

func TestBadIdempotencyKeys(t *testing.T) {
	api, _ := newAPI(t, httpapi.Config{})
	for _, key := range []string{"", `""`, "a,b", "a b", `"a", "b"`, `"a`, `"a\`, `"a\n"`, `a"`, "é", "a\tb", strings.Repeat("k", 256)} {
		assertProblem(t, send(failing(api, nil), "POST /", "", "Idempotency-Key", key), 400, "Idempotency-Key must")
	}
	assertProblem(t, send(failing(api, nil), "POST /", "", "Idempotency-Key", "a", "Idempotency-Key", "a"), 400, "repeated")
}

func TestRequiredKeyAndKeyThatNoInboxSees(t *testing.T) {
	api, log := newAPI(t, httpapi.Config{})
	required := api.RequireKey(failing(api, nil))
	assertProblem(t, send(required, "POST /", ""), 400, "Idempotency-Key is missing")
	assert.Equal(t, 200, send(api.RequireKey(echo[note](api)), "GET /", "").Code)
	send(echo[note](api), "POST /", "{}", "Idempotency-Key", "k")
	send(api.RequireKey(http.NotFoundHandler()), "POST /", "{}", "Idempotency-Key", "k")
	assert.Empty(t, log.String())

	for n, h := range []http.Handler{required, failing(api, nil), api.RequireKey(http.RedirectHandler("/", http.StatusSeeOther))} {
		for range 3 {
			assert.Less(t, send(h, "POST /", "", "Idempotency-Key", "k").Code, 400)
		}
		require.Len(t, log.Lines(), n+1)
		assert.Contains(t, log.Lines()[n], "the Idempotency-Key had no effect")
	}
}
