package recipes_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"
	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gorm.io/gorm"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/integration/recipes"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Orders is the application's own service.
type Orders interface {
	Place(ctx context.Context, item string) (string, error)
}

type placeArgs struct{ Item string }

type wovenOrders struct {
	*facade.Weaver
	place func(context.Context, placeArgs) (string, error)
}

func (o *wovenOrders) Place(ctx context.Context, item string) (string, error) {
	return o.place(ctx, placeArgs{item})
}

func weaveOrders(w *facade.Weaver, target Orders) Orders {
	method := facade.Method{Name: "Place", Kind: handler.KindResultCommand, Tags: []any{tags.Inbox{}}}
	return &wovenOrders{w, facade.Func(w, method, func(ctx context.Context, args placeArgs) (string, error) { return target.Place(ctx, args.Item) })}
}

type codedError struct{ code string }

func (e *codedError) Error() string { return "secret " + e.code }

func isDuplicate(err error) bool {
	coded, ok := errors.AsType[*codedError](err)
	return ok && coded.code == "duplicate"
}

// failures are the items that cannot be ordered.
var failures = map[string]error{
	"missing":   fmt.Errorf("SELECT secret: %w", gorm.ErrRecordNotFound),
	"duplicate": &codedError{"duplicate"},
	"broken":    errors.New("secret is broken"),
	"both":      errors.Join(gorm.ErrRecordNotFound, errors.New("secret is broken")),
	"denied":    handler.ErrDenied,
	"limited":   handler.ErrRateLimited,
}

type orders struct{ db *sql.DB }

// Place writes a row, and returns its number and what it knows of the caller.
func (o orders) Place(ctx context.Context, item string) (string, error) {
	var number int
	if err := transaction.SQL(ctx, o.db).QueryRowContext(ctx, `INSERT INTO orders (item) VALUES (?) RETURNING id`, item).Scan(&number); err != nil {
		return "", err
	}
	if item == "panic" {
		panic(failures["missing"])
	}
	headers := message.Headers(ctx)
	return fmt.Sprintf("%d %v principal=%s tenant=%s cause=%s", number, message.OriginOf(ctx),
		message.Principal(ctx), headers["tenant"], headers["causation-id"]), failures[item]
}

func authenticate(r *http.Request) (string, error) {
	user, known := map[string]string{"": "", "Bearer a": "ann", "Bearer b": "bob"}[r.Header.Get("Authorization")]
	if !known {
		return "", fmt.Errorf("secret token: %w", gorm.ErrRecordNotFound)
	}
	return user, nil
}

type app struct {
	api    *httpapi.API
	orders Orders
	db     *sql.DB
	logs   *observer.ObservedLogs
}

func start(t *testing.T) *app {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	a := &app{db: testdb.SQLite.Open(t), logs: logs}
	a.db.SetMaxOpenConns(1)
	_, err := a.db.ExecContext(t.Context(), `CREATE TABLE orders (id INTEGER PRIMARY KEY, item TEXT)`)
	require.NoError(t, err)
	running := fxtest.New(t, fx.NopLogger, fxweave.Module, standard.Module, riverqueue.Module,
		httpapi.Module,
		fx.Supply(httpapi.Config{Authenticate: authenticate, Headers: map[string]string{"X-Tenant": "tenant"}}),
		fx.Supply([]handler.Answer{
			{Err: gorm.ErrRecordNotFound, Status: http.StatusNotFound, Text: "not found"},
			{If: isDuplicate, Status: http.StatusConflict},
		}),
		fx.Supply(a.db, zap.New(core).Named("shop"), riverqueue.Config{Migrate: true}),
		fxweave.Provide(recipes.Slog, riverqueue.SQLite, transaction.NewSQL, func() Orders { return orders{a.db} }),
		fxweave.Decorate(container.Facade(weaveOrders)),
		fx.Populate(&a.api, &a.orders),
	).RequireStart()
	t.Cleanup(running.RequireStop)
	return a
}

func (a *app) rows(t *testing.T) (n int) {
	t.Helper()
	require.NoError(t, a.db.QueryRowContext(t.Context(), `SELECT count(*) FROM orders`).Scan(&n))
	return n
}
