package wshub_test

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is how long a test waits before it gives up.
const patience = time.Minute

// relay passes payloads on after the commit. Hubs that share one stand for processes.
type relay struct {
	mu          sync.Mutex
	subscribers []func([]byte)
	last        string
	err         error
}

func (r *relay) OnBroadcast(fn func([]byte)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscribers = append(r.subscribers, fn)
}

func (r *relay) Broadcast(ctx context.Context, payload []byte) error {
	if r.err != nil {
		return r.err
	}
	transaction.AfterCommit(ctx, func(context.Context) error {
		r.pass(string(payload))
		return nil
	})
	return nil
}

func (r *relay) pass(payload string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.last = payload
	for _, fn := range r.subscribers {
		lent := []byte(payload)
		fn(lent)
		clear(lent)
	}
}

type Note struct {
	Text string `json:"text"`
}

func (Note) MessageName() string { return "note" }

type (
	// Do runs the function that the test has put in process.do.
	Do struct{ Text string }
	// Make and Get return its result too.
	Make Do
	Get  Do
)

type behaviour func(ctx context.Context, text string) (any, error)

type doHandler struct {
	tags.Command[Do]
	p *process
}

func (h doHandler) Handle(ctx context.Context, c Do) error {
	_, err := h.p.do(ctx, c.Text)
	return err
}

type makeHandler struct {
	tags.ResultCommand[Make, any]
	p *process
}

func (h makeHandler) Handle(ctx context.Context, c Make) (any, error) { return h.p.do(ctx, c.Text) }

type getHandler struct {
	tags.Query[Get, any]
	p *process
}

func (h getHandler) Handle(ctx context.Context, q Get) (any, error) { return h.p.do(ctx, q.Text) }

// process is a hub with its handlers, its database and its server.
type process struct {
	t      *testing.T
	hub    *wshub.Hub
	bus    *bus.Bus
	db     *sql.DB
	relay  *relay
	server *httptest.Server
	log    testlog.Log
	do     behaviour
}

func everyone(context.Context, string) (bool, error) { return true, nil }

// wire makes a process that has no hub yet.
func wire(t *testing.T, r *relay, do behaviour) *process {
	t.Helper()
	p := &process{t: t, relay: r, db: testdb.SQLite.Open(t), do: do}
	_, err := p.db.ExecContext(t.Context(), "CREATE TABLE notes (text TEXT)")
	require.NoError(t, err)
	require.NoError(t, fx.New(fxweave.Module, fx.NopLogger, fx.Supply(p.db), fx.Populate(&p.bus), p.handlers()).Err())
	return p
}

func (p *process) handlers() fx.Option {
	return fxweave.Provide(transaction.NewSQL, correlation.New,
		func() doHandler { return doHandler{p: p} },
		func() makeHandler { return makeHandler{p: p} },
		func() getHandler { return getHandler{p: p} })
}

func routes() []wshub.Route {
	return []wshub.Route{wshub.Command[Do]("do"), wshub.ResultCommand[Make, any]("make"), wshub.Query[Get, any]("get")}
}

func start(t *testing.T, config wshub.Config, do behaviour) *process {
	t.Helper()
	return startOn(t, new(relay), config, do)
}

func startOn(t *testing.T, r *relay, config wshub.Config, do behaviour) *process {
	t.Helper()
	p := wire(t, r, do)
	if config.Routes == nil {
		config.Routes = routes()
	}
	config.Logger = p.log.Logger()
	var err error
	p.hub, err = wshub.New(r, p.bus, config)
	require.NoError(t, err)
	require.NoError(t, p.hub.Start(t.Context()))
	p.serve(p.hub)
	t.Cleanup(func() { require.NoError(t, p.hub.Close(context.Background())) })
	return p
}

// serve mounts h under middleware that believes the query's "user".
func (p *process) serve(h http.Handler) {
	p.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.ServeHTTP(w, r.WithContext(message.WithHeader(r.Context(), message.PrincipalHeader, r.URL.Query().Get("user"))))
	}))
	p.t.Cleanup(p.server.Close)
}

func (p *process) insert(ctx context.Context, text string) error {
	_, err := transaction.SQL(ctx, p.db).ExecContext(ctx, "INSERT INTO notes VALUES (?)", text)
	return err
}

// rows returns what has been committed.
func (p *process) rows() (texts string) {
	p.t.Helper()
	require.NoError(p.t, p.db.QueryRowContext(p.t.Context(), "SELECT coalesce(group_concat(text, ' '), '') FROM notes").Scan(&texts))
	return texts
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	require.Eventually(p.t, func() bool { return strings.Contains(p.log.String(), text) }, patience, time.Millisecond, text)
}

var errBroken = errors.New("secret: the disk is on fire")
