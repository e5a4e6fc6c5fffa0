package riverqueue_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

// till is a handler with an inbox behind httpapi. Its result numbers its successful runs.
type till struct {
	tags.ResultCommand[Ship, Receipt]
	tags.Inbox
	p      *process
	api    *httpapi.API
	pay    handler.ResultCommand[Ship, Receipt]
	runs   atomic.Int32
	broken sync.Map // orders whose next call fails
}

func (*till) DurableName() string { return "till" }

func (c *till) Handle(ctx context.Context, m Ship) (Receipt, error) {
	if _, broken := c.broken.LoadAndDelete(m.Order); broken {
		return Receipt{}, errBoom
	}
	return Receipt{Number: c.runs.Add(1)}, c.p.ship(ctx, m)
}

func startTill(s *site, config httpapi.Config, opts ...fx.Option) *till {
	c := &till{p: s.process()}
	c.p.start(provide(c), fxweave.Provide(correlation.New), fx.Populate(&c.pay), fx.Options(opts...))
	config.Logger = c.p.log.Logger()
	var err error
	c.api, err = httpapi.New(config)
	require.NoError(s, err)
	return c
}

// post sends a request with a key, and returns the status and the body.
func post(h http.Handler, key, body string, headers ...string) string {
	r := httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/", strings.NewReader(body))
	r.Header.Set("Idempotency-Key", key)
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	if w.Code >= 400 && !strings.Contains(w.Body.String(), "cannot be shown") {
		return fmt.Sprint(w.Code)
	}
	return strings.TrimSpace(fmt.Sprint(w.Code, " ", w.Body))
}

func receipt(n int) string { return fmt.Sprintf(`200 {"Number":%d,"Refused":false}`, n) }

func signIn(r *http.Request) context.Context {
	return message.WithHeaders(r.Context(), map[string]string{message.PrincipalHeader: r.Header.Get("User"), "tenant": r.Header.Get("Tenant")})
}

func signedIn(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, r.WithContext(signIn(r))) })
}

// batch pays for each word of the body, as run sees fit.
func (c *till) batch(run func(words []string, pay func(string))) http.Handler {
	return c.api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var mu sync.Mutex
		var numbers []int32
		var failure error
		run(strings.Fields(string(body)), func(order string) {
			receipt, err := c.pay.Handle(signIn(r), Ship{order})
			mu.Lock()
			defer mu.Unlock()
			numbers, failure = append(numbers, receipt.Number), errors.Join(failure, err)
		})
		if failure != nil {
			c.api.WriteError(w, r, failure)
			return
		}
		slices.Sort(numbers)
		_, _ = fmt.Fprint(w, numbers)
	}))
}

func inTurn(words []string, pay func(string)) {
	for _, word := range words {
		pay(word)
	}
}

func backwards(words []string, pay func(string)) {
	slices.Reverse(words)
	inTurn(words, pay)
}

func atOnce(words []string, pay func(string)) {
	var wg sync.WaitGroup
	for _, word := range words {
		wg.Go(func() { pay(word) })
	}
	wg.Wait()
}

func TestKeyBelongsToThePrincipalAndTenantOfTheCall(t *testing.T) {
	t.Parallel()
	c := startTill(newSite(t, "sqlite"), httpapi.Config{})
	endpoint := httpapi.ResultCommand(c.api, c.pay)
	for key, h := range map[string]http.Handler{
		"outside": signedIn(endpoint),
		"between": c.api.Middleware(signedIn(endpoint)),
		"inside":  c.batch(inTurn),
		"bind":    endpoint.Bind(func(r *http.Request, _ *Ship) error { *r = *r.WithContext(signIn(r)); return nil }),
	} {
		as := func(user, tenant string) string { return post(h, key, `{"Order":"a"}`, "User", user, "Tenant", tenant) }
		first := as("ann", "acme")
		assert.Regexp(t, "^200", first, key)
		assert.Regexp(t, "^200", as("bob", "acme"), key)
		assert.NotEqual(t, first, as("bob", "acme"), key)
		for _, tenant := range []string{"globex", ""} {
			assert.Regexp(t, "^200", as("ann", tenant), key)
			assert.NotEqual(t, first, as("ann", tenant), key)
		}
		assert.Equal(t, first, as("ann", "acme"), key)
	}
	assert.EqualValues(t, 16, c.runs.Load())
}

func TestOnlyListedHeadersMayVaryBetweenRetries(t *testing.T) {
	t.Parallel()
	c := startTill(newSite(t, "sqlite"), httpapi.Config{
		Headers:        map[string]string{"A": "correlation-id", "B": "traceparent", "C": "X-Request-ID", "D": "attempt", "E": "locale"},
		VaryingHeaders: []string{"Attempt"},
	})
	h := httpapi.ResultCommand(c.api, c.pay)
	assert.Equal(t, receipt(1), post(h, "k", `{"Order":"a"}`, "A", "1", "B", "1", "C", "1", "D", "1"))
	assert.Equal(t, receipt(1), post(h, "k", ` { "order": "a" }`, "A", "2", "B", "2", "C", "2", "D", "2"))
	assert.Equal(t, "422", post(h, "k", `{"Order":"a"}`, "E", "de"))
	assert.Equal(t, "422", post(h, "k", `{"Order":"b"}`))
	assert.Contains(t, c.p.log.String(), "VaryingHeaders")
	assert.NotContains(t, c.p.log.String(), "had no effect")
}

func TestRequestOfSeveralCommands(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startTill(s, httpapi.Config{})
		for _, run := range []func([]string, func(string)){atOnce, inTurn, backwards, atOnce} {
			assert.Equal(t, "200 [1 2 3 4 5]", post(c.batch(run), "k", "a a b c a"))
		}
		for _, other := range []string{"a", "b", "d", "a a b c", "a a b c d", "a a b c a a", "c b a a a"} {
			assert.Equal(t, "422", post(c.batch(inTurn), "k", other), other)
		}
		assert.Equal(t, "200 [6]", post(c.batch(inTurn), "one", "e"))
		assert.Equal(t, "200 [6]", post(c.batch(inTurn), "one", " e "))
		assert.Equal(t, "422", post(c.batch(inTurn), "one", "e f"))
		assert.Equal(t, []string{"a", "a", "a", "b", "c", "e"}, s.effects())
	})
}

func TestRetryRunsOnlyTheCommandsThatFailed(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startTill(s, httpapi.Config{})
		crashes := func(words []string, pay func(string)) { pay(words[0]); panic("crash") }
		for n, runs := range [][2]func([]string, func(string)){{inTurn, inTurn}, {inTurn, backwards}, {atOnce, atOnce}, {crashes, inTurn}} {
			c.runs.Store(0)
			c.broken.Store("b", true)
			assert.Equal(t, "500", post(c.batch(runs[0]), fmt.Sprint(n), "a b c b"))
			c.broken.Clear()
			for range 2 {
				assert.Equal(t, "200 [1 2 3 4]", post(c.batch(runs[1]), fmt.Sprint(n), "a b c b"), n)
			}
		}
		assert.Len(t, s.effects(), 16)
	})
}

type retriedCommand struct {
	inboxCommand[Shipped]
	tags.Retry
}

func TestCommandThatIsTriedAgainWithinARequestIsOneCommand(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	calls := 0
	var send handler.Command[Shipped]
	c := startTill(s, httpapi.Config{}, fxweave.Provide(resilience.NewRetry), fx.Populate(&send),
		provide(retriedCommand{inboxCommand: inboxCommand[Shipped]{command: handle(func(context.Context, Shipped) error {
			if calls++; calls == 1 {
				return errBoom
			}
			return nil
		})}}))
	for range 2 {
		assert.Equal(t, "204", post(httpapi.Command(c.api, send), "k", "{}"))
	}
	assert.Equal(t, 2, calls)

	c.broken.Store("a", true)
	assert.Equal(t, "500", post(c.batch(func(_ []string, pay func(string)) { pay("a"); pay("a") }), "k", "a"))
	assert.Equal(t, "200 [1]", post(c.batch(inTurn), "k", "a"))
}

func TestMessageThatChangesBetweenRetriesIsRefusedAndNotRunAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	c, stamp := startTill(s, httpapi.Config{}), 0
	stamped := c.batch(func(words []string, pay func(string)) {
		stamp++
		for _, word := range words {
			pay(strings.ReplaceAll(word, "?", fmt.Sprint(stamp)))
		}
	})
	for _, body := range []string{"?", "a ?", "b? c?"} {
		assert.Regexp(t, "^200", post(stamped, `"`+body+`"`, body))
		assert.Equal(t, "422", post(stamped, `"`+body+`"`, body))
		assert.Equal(t, "422", post(stamped, `"`+body+`"`, body))
	}
	assert.Len(t, s.effects(), 5)
}

func TestMessageIDTakesThePlaceOfTheKey(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	c := startTill(s, httpapi.Config{})
	post(c.api.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, err := bus.Execute[Receipt](riverqueue.WithMessageID(r.Context(), "mine"), c.p.bus, Ship{"a"})
		assert.NoError(t, err)
	})), "k", "")
	assert.Equal(t, []string{"mine"}, s.column(`SELECT message_id FROM fxweave_inbox`))
}

func TestStoredKeysOfVersion1(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startTill(s, httpapi.Config{})
		s.load("testdata/keys_v1.sql")
		h := signedIn(httpapi.ResultCommand(c.api, c.pay))
		assert.Equal(t, receipt(41), post(h, "k", `{"Order":"a"}`, "User", "ann", "Tenant", "acme"))
		assert.Equal(t, receipt(42), post(h, "k", `{"Order":"a"}`))
		assert.Equal(t, "422", post(h, "k", `{"Order":"b"}`, "User", "ann"))

		// The second row does not say whose it is.
		assert.Contains(t, post(h, "k", `{"Order":"a"}`, "Tenant", "acme"), "cannot be shown")
		assert.Contains(t, post(c.batch(inTurn), "k", "a", "User", "bob"), "cannot be shown")
		assert.Empty(t, s.effects())
		assert.Equal(t, "200 [1]", post(c.batch(inTurn), "k", "b", "User", "bob"))
	})
}

func TestStoredKeysOfVersion2(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startTill(s, httpapi.Config{})
		s.load("testdata/keys_v2.sql") // b has failed
		assert.Equal(t, "200 [1 41 42]", post(c.batch(inTurn), "k", "a b a", "User", "ann", "Tenant", "acme"))
		assert.Equal(t, []string{"b"}, s.effects())

		s.exec(`UPDATE fxweave_inbox SET version = 3`)
		assert.Equal(t, "500", post(c.batch(inTurn), "k", "a b a", "User", "ann", "Tenant", "acme"))
		assert.Contains(t, c.p.log.String(), "the inbox row has version 3")
	})
}

type upload struct {
	httpapi.Plain[upload]
	tags.Inbox
}

func TestPlainHandlerWithAnInbox(t *testing.T) {
	t.Parallel()
	runs := 0
	var plain handler.ResultCommand[httpapi.Request[upload], httpapi.Response]
	c := startTill(newSite(t, "sqlite"), httpapi.Config{}, fx.Populate(&plain),
		provide(&upload{Plain: httpapi.Plain[upload]{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			runs++
			w.WriteHeader(http.StatusCreated)
			_, _ = fmt.Fprint(w, runs, " ", r.FormValue("text"))
		})}}))
	h := c.api.RequireKey(signedIn(httpapi.Serve(c.api, plain)))
	send := func(h http.Handler, text string, headers ...string) string {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		require.NoError(t, errors.Join(form.WriteField("text", text), form.Close()))
		return post(h, "k", body.String(), append(headers, "Content-Type", form.FormDataContentType())...)
	}
	assert.Equal(t, "201 1 tea", send(h, "tea", "Authorization", "ann"))
	assert.Equal(t, "201 1 tea", send(h, "tea", "Authorization", "ann", "X-Request-Id", "2", "User-Agent", "other"))
	assert.Equal(t, "422", send(h, "jam", "Authorization", "ann"))
	assert.Equal(t, "422", send(h, "tea", "Authorization", "bob"), "the login may be inside the handler")

	assert.Equal(t, "201 2 tea", send(h, "tea", "User", "ann", "Authorization", "old"))
	assert.Equal(t, "201 2 tea", send(h, "tea", "User", "ann", "Authorization", "renewed"))
	assert.Equal(t, "422", send(h, "tea", "User", "ann", "X-Shop", "7"))

	parsed := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.NoError(t, r.ParseMultipartForm(1<<10))
		h.ServeHTTP(w, r)
	})
	assert.Equal(t, "500", send(parsed, "tea", "User", "bob"), "there is nothing to compare")
	assert.NotContains(t, c.p.log.String(), "had no effect")
}

func TestKeyReachesTheWorkerOfAnAsyncHandler(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	var c *till
	var send handler.Command[Shipped]
	c = startTill(s, httpapi.Config{}, fx.Populate(&send), provide(struct {
		inboxCommand[Shipped]
		tags.Async
	}{inboxCommand: inboxCommand[Shipped]{command: handle(func(ctx context.Context, m Shipped) error {
		return c.p.write(ctx, message.Principal(ctx)+" "+m.Order)
	})}}))
	h := c.api.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		orders := strings.Fields(string(body))
		if r.Header.Get("Backwards") != "" { // as goroutines may send them
			slices.Reverse(orders)
		}
		for _, order := range orders {
			if err := send.Handle(signIn(r), Shipped{order}); err != nil {
				c.api.WriteError(w, r, err)
			}
		}
	}))
	c.p.stop() // so that a duplicate is queued before the first has run
	post(h, "k", "a a b", "User", "ann")
	post(h, "k", "a a b", "User", "ann", "Backwards", "yes")
	post(h, "k", "a a b", "User", "bob")
	assert.Equal(t, "422", post(h, "k", "c", "User", "ann"))
	s.exec(`UPDATE river_job SET scheduled_at = datetime('now', -(id % 3) || ' minutes')`) // the two are mixed
	require.NoError(t, c.p.Start(t.Context()))
	s.settle()
	require.NoError(t, c.p.Stop(t.Context()))
	assert.Empty(t, c.p.deadLetters())
	assert.Equal(t, []string{"ann a", "ann a", "ann b", "bob a", "bob a", "bob b"}, s.effects())
}

func TestTenantsMayUseOneKey(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		c := startTill(s, httpapi.Config{})
		c.broken.Store("b", true)
		assert.Equal(t, "500", post(c.batch(inTurn), "k", "a b c", "User", "billing", "Tenant", "acme"))
		for range 2 {
			assert.Equal(t, "200 [3 4]", post(c.batch(atOnce), "k", "a d", "User", "billing", "Tenant", "globex"))
			assert.Equal(t, "200 [1 2 5]", post(c.batch(inTurn), "k", "a b c", "User", "billing", "Tenant", "acme"))
			assert.Equal(t, "422", post(c.batch(inTurn), "k", "e", "User", "billing", "Tenant", "acme"))
		}
	})
}

func TestResultIsKeptFromAnotherLoginThatNamesNoPrincipal(t *testing.T) {
	t.Parallel()
	c := startTill(newSite(t, "sqlite"), httpapi.Config{})
	h := signedIn(httpapi.ResultCommand(c.api, c.pay))
	assert.Equal(t, receipt(1), post(h, "k", `{"Order":"a"}`, "Authorization", "ann"))
	assert.Equal(t, receipt(1), post(h, "k", `{"Order":"a"}`, "Authorization", "ann"))
	assert.Equal(t, "422", post(h, "k", `{"Order":"a"}`, "Authorization", "bob"))
	assert.Equal(t, "422", post(h, "k", `{"Order":"a"}`))

	assert.Equal(t, receipt(2), post(h, "k", `{"Order":"a"}`, "User", "ann", "Authorization", "old"))
	assert.Equal(t, receipt(2), post(h, "k", `{"Order":"a"}`, "User", "ann", "Authorization", "renewed"))

	withCertificate := func(name string) string {
		return post(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{Raw: []byte(name)}}}
			h.ServeHTTP(w, r)
		}), "tls", `{"Order":"a"}`)
	}
	assert.Equal(t, []string{receipt(3), "422", receipt(3)}, []string{withCertificate("ann"), withCertificate("bob"), withCertificate("ann")})
}

func TestRetryRunsACommandThatClashedInTheInbox(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgsql")
	c := startTill(s, httpapi.Config{})
	first := c.api.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.ReadAll(r.Body)
		pay := func(ctx context.Context, order string) error { _, err := c.pay.Handle(ctx, Ship{order}); return err }
		err := transaction.Run(r.Context(), transaction.SQLManager(c.p.connection.db), &sql.TxOptions{Isolation: sql.LevelRepeatableRead}, func(ctx context.Context) error {
			assert.NoError(t, c.p.write(ctx, "takes the snapshot"))
			assert.NoError(t, pay(r.Context(), "a"))
			return pay(ctx, "b")
		})
		assert.True(t, transaction.IsConflict(err), err)
		assert.NoError(t, pay(r.Context(), "c"))
	}))
	post(first, "k", "a b c")
	assert.Equal(t, "200 [1 2 3]", post(c.batch(inTurn), "k", "a b c"))
	assert.Equal(t, []string{"a", "b", "c"}, s.effects())
}
