package console_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/console"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/riverqueue/queuetest"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/tags"
)

const markup = `<img src=x onerror="document.title='run'"><b>&amp;</b>'</style>`

// bigPlan has 200 handlers, half of them commands, in two packages. Every tenth is public, and so has no
// "authorize". The first has markup in its name, and calls the next four.
func bigPlan(t *testing.T) *contributor.Plan {
	var in contributor.Input
	for n := range 200 {
		kind, result, markers := handler.KindCommand, reflect.Type(nil), []any{}
		if n%2 == 1 {
			kind, result = handler.KindQuery, reflect.TypeFor[string]()
		}
		if n%10 == 0 {
			markers = append(markers, tags.Public{})
		}
		d := handler.Describe([]any{new(site), new(url.URL)}[n/150], kind, reflect.ArrayOf(n, reflect.TypeFor[int]()), result, markers...)
		d.Name, d.Source = fmt.Sprintf("orders.Handler%03d", n), handler.Source{Func: "orders.New", File: "orders/orders.go", Line: n + 1}
		in.Handlers = append(in.Handlers, d)
	}
	first := in.Handlers[0]
	first.Name, first.Nests = markup, in.Handlers[1:5]
	for _, nested := range first.Nests {
		nested.NestedIn = in.Handlers[:1]
	}
	pass := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		return next(ctx, call)
	})
	for _, c := range []contributor.Contributor{
		contributor.New("logging", pass, contributor.Precedence(1), contributor.Nested()),
		contributor.New("authorize", pass, contributor.Precedence(2), contributor.OptOut[tags.PublicMarker]()),
		contributor.New("transaction", pass, contributor.Precedence(3), contributor.For(handler.Commands)),
		contributor.New("odd "+markup, pass, contributor.When(func(h *contributor.Candidate) bool { return h.Name == "orders.Handler199" }, "why "+markup)),
	} {
		in.Contributors = append(in.Contributors, contributor.Sourced[contributor.Contributor]{Value: c})
	}
	plan, err := contributor.NewPlan(in)
	require.NoError(t, err)
	return plan
}

type Charge struct{ Card string }

func (Charge) MessageName() string { return "card.charge" }

// site is a console on bigPlan, and on a queue whose one handler fails until it is mended.
type site struct {
	*testing.T
	console http.Handler
	db      *sql.DB
	queue   *riverqueue.Queue
	tracker *queuetest.Tracker
	mended  atomic.Bool
	charged atomic.Int32
	log     testlog.Log
}

func anyone(*http.Request) bool { return true }

func newSite(t *testing.T, authorize func(*http.Request) bool) *site {
	s := &site{T: t, db: testdb.SQLite.Open(t)}
	s.db.SetMaxOpenConns(1)
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, riverqueue.Module, queuetest.Module,
		fx.Supply(s.db, s.log.Logger(), riverqueue.Config{Migrate: true, Attempts: 1}),
		riverqueue.Schedules(riverqueue.Schedule{Name: "yearly", Cron: "@yearly", Message: Charge{}}),
		fxweave.Provide(transaction.NewSQL, riverqueue.SQLite, tags.CommandFunc[Charge](s.charge)),
		fx.Populate(&s.queue, &s.tracker))
	t.Cleanup(app.RequireStart().RequireStop)
	var err error
	s.console, err = console.New(console.Config{Plan: bigPlan(t), Queue: s.queue, Authorize: authorize, Logger: s.log.Logger()})
	require.NoError(t, err)
	return s
}

func (s *site) charge(context.Context, Charge) error {
	if !s.mended.Load() {
		return errors.New("declined: " + markup)
	}
	s.charged.Add(1)
	return nil
}

// kill makes n dead letters, with the ids 1 to n, and one delayed message.
func (s *site) kill(n int) {
	s.settle(func(ctx context.Context) {
		ctx = message.WithHeader(ctx, "tenant", "secret-tenant")
		for range n {
			require.NoError(s, s.queue.Enqueue(ctx, Charge{"secret-card " + markup}))
		}
		require.NoError(s, s.queue.EnqueueAfter(ctx, time.Hour, Charge{}))
	})
}

func (s *site) settle(fn func(context.Context)) {
	_, err := s.tracker.Run(s.Context(), func(ctx context.Context) error { fn(ctx); return nil })
	require.NoError(s, err)
}

func (s *site) deadLetters() (ids []int64) {
	for d, err := range s.queue.DeadLetters(s.Context()) {
		require.NoError(s, err)
		ids = append(ids, d.ID)
	}
	return ids
}

func (s *site) ask(method, query string, headers ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(s.Context(), method, "/console/"+query, nil)
	for n := 0; n < len(headers); n += 2 {
		r.Header.Set(headers[n], headers[n+1])
	}
	s.console.ServeHTTP(w, r)
	return w
}
