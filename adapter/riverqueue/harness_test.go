package riverqueue_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) {
	runChildIfAsked()
	goleak.VerifyTestMain(m)
}

var errBoom = errors.New("boom")

// site is one database, on which several processes can be started.
type site struct {
	testing.TB
	driver, dsn string
	db          *sql.DB // the test's own view
}

func newSite(tb testing.TB, driver string) *site {
	tb.Helper()
	s := &site{TB: tb, driver: driver}
	if driver == "sqlite" {
		_, s.dsn = testdb.SQLite.Source(tb)
		s.dsn += "&_txlock=immediate"
	} else {
		_, s.dsn = testdb.Postgres.Source(tb)
	}
	c, err := connect(driver, s.dsn)
	require.NoError(tb, err)
	tb.Cleanup(c.close)
	s.db = c.db
	s.exec(`CREATE TABLE effects (name text NOT NULL)`)
	return s
}

// onEach runs a test on every driver, and onBoth on one for each database.
func onEach(t *testing.T, test func(*testing.T, *site)) { on(t, test, "sqlite", "pgx", "pgsql") }
func onBoth(t *testing.T, test func(*testing.T, *site)) { on(t, test, "sqlite", "pgx") }

func on(t *testing.T, test func(*testing.T, *site), drivers ...string) {
	t.Parallel()
	for _, driver := range drivers {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			test(t, newSite(t, driver))
		})
	}
}

func (s *site) exec(statement string, args ...any) {
	s.Helper()
	_, err := s.db.ExecContext(s.Context(), statement, args...)
	require.NoError(s, err)
}

func (s *site) column(query string) []string {
	s.Helper()
	rows, err := s.db.QueryContext(s.Context(), query)
	require.NoError(s, err)
	defer func() { assert.NoError(s, rows.Close()) }()
	all := []string{}
	for rows.Next() {
		var value string
		require.NoError(s, rows.Scan(&value))
		all = append(all, value)
	}
	require.NoError(s, rows.Err())
	return all
}

func (s *site) effects() []string { return s.column(`SELECT name FROM effects ORDER BY name`) }

func (s *site) eventually(what string, holds func() bool) {
	s.Helper()
	require.Eventually(s, holds, 30*time.Second, 20*time.Millisecond, what)
}

// settle waits until no job is left to run.
func (s *site) settle() {
	s.Helper()
	s.eventually("the queue is empty", func() bool { return len(s.column(`SELECT id FROM river_job WHERE finalized_at IS NULL LIMIT 1`)) == 0 })
}

const poolSize = 8

// connection is what one process has of a site.
type connection struct {
	db           *sql.DB
	pool         *pgxpool.Pool
	database     *riverqueue.Database
	transactions contributor.Contributor
	native       bool
}

func connect(driver, dsn string) (c *connection, err error) {
	c = &connection{native: driver == "pgx"}
	if driver == "sqlite" {
		if c.db, err = sql.Open("sqlite", dsn); err != nil {
			return nil, err
		}
		c.db.SetMaxOpenConns(1)
		c.transactions = transaction.NewSQL(c.db)
		c.database, err = riverqueue.SQLite(c.db)
		return c, err
	}
	if c.pool, err = pgxpool.New(context.Background(), fmt.Sprint(dsn, "&pool_max_conns=", poolSize)); err != nil {
		return nil, err
	}
	c.db = stdlib.OpenDBFromPool(c.pool)
	if c.native {
		c.transactions = pgxtx.New(c.pool)
		c.database, err = riverqueue.Postgres(c.pool)
	} else {
		c.transactions = transaction.NewSQL(c.db)
		c.database, err = riverqueue.PostgresSQL(c.db, c.pool)
	}
	return c, err
}

func (c *connection) close() {
	_ = c.db.Close()
	if c.pool != nil {
		c.pool.Close()
	}
}

// write records an effect in the transaction of ctx.
func (c *connection) write(ctx context.Context, name string) (err error) {
	const insert = `INSERT INTO effects (name) VALUES ($1)`
	if c.native {
		_, err = pgxtx.SQL(ctx, c.pool).Exec(ctx, insert, name)
	} else {
		_, err = transaction.SQL(ctx, c.db).ExecContext(ctx, insert, name)
	}
	return err
}

// process is an application on a site. Its fields are set once it has been built.
type process struct {
	*site
	*connection
	*riverqueue.Queue
	config riverqueue.Config
	bus    *bus.Bus
	plan   *contributor.Plan
	app    *fx.App
	log    testlog.Log
}

func (s *site) process() *process {
	c, err := connect(s.driver, s.dsn)
	require.NoError(s, err)
	s.Cleanup(c.close)
	return &process{site: s, connection: c, config: riverqueue.Config{
		Migrate: true, PollInterval: 50 * time.Millisecond, Backoff: func(int) time.Duration { return 0 },
	}}
}

func (p *process) build(opts ...fx.Option) error {
	p.app = fx.New(fx.NopLogger, fxweave.Module, fx.Supply(p.database, p.config, p.log.Logger()), riverqueue.Module,
		fxweave.Contribute(p.transactions), provide(&runner{}), fx.Options(opts...), fx.Populate(&p.Queue, &p.bus, &p.plan))
	return p.app.Err()
}

func (p *process) start(opts ...fx.Option) *process {
	p.Helper()
	require.NoError(p, p.build(opts...))
	require.NoError(p, p.app.Start(p.Context()))
	p.Cleanup(p.stop)
	return p
}

func (p *process) stop() { assert.NoError(p, p.app.Stop(context.Background())) }

// run calls fn as the handler of a command, so in a transaction.
func (p *process) run(fn func(context.Context) error) error {
	return bus.Send(p.Context(), p.bus, script(fn))
}

func (p *process) enqueue(messages ...named) {
	p.Helper()
	for _, m := range messages {
		require.NoError(p, p.Enqueue(p.Context(), m))
	}
}

func (p *process) deadLetters() (all []riverqueue.DeadLetter) {
	for d, err := range p.DeadLetters(p.Context()) {
		require.NoError(p, err)
		all = append(all, d)
	}
	return all
}

func (p *process) awaitDeadLetters(n int) []riverqueue.DeadLetter {
	p.Helper()
	p.eventually(fmt.Sprint(n, " dead letters"), func() bool {
		return len(p.column(`SELECT id FROM river_job WHERE state IN ('cancelled', 'discarded')`)) == n
	})
	all := p.deadLetters()
	require.Len(p, all, n)
	return all
}

// ship is the usual handler: it records the order as an effect.
func (p *process) ship(ctx context.Context, c Ship) error { return p.write(ctx, c.Order) }

func provide[H any](h H) fx.Option { return fxweave.Provide(func() H { return h }) }

type named interface{ MessageName() string }

type (
	Ship    struct{ Order string }
	Shipped struct{ Order string }
)

func (Ship) MessageName() string    { return "order.ship" }
func (Shipped) MessageName() string { return "order.shipped" }

type script func(context.Context) error

type runner struct{ tags.Command[script] }

func (*runner) Handle(ctx context.Context, s script) error { return s(ctx) }

// bare is a script that runs with no transaction.
type bare func(context.Context) error

type bareRunner struct {
	tags.Command[bare]
	tags.NoTransaction
}

func (*bareRunner) Handle(ctx context.Context, s bare) error { return s(ctx) }

type command[M any] struct {
	tags.Command[M]
	fn func(context.Context, M) error
}

func (h command[M]) Handle(ctx context.Context, m M) error { return h.fn(ctx, m) }

func handle[M any](fn func(context.Context, M) error) command[M] { return command[M]{fn: fn} }

type listener[M any] struct {
	tags.Event[M]
	name string
	fn   func(context.Context, M) error
}

func (h listener[M]) Handle(ctx context.Context, m M) error { return h.fn(ctx, m) }
func (h listener[M]) DurableName() string                   { return h.name }

func listen[M any](name string, fn func(context.Context, M) error) listener[M] {
	return listener[M]{name: name, fn: fn}
}

type (
	asyncCommand[M any] struct {
		command[M]
		tags.Async
	}
	inboxCommand[M any] struct {
		command[M]
		tags.Inbox
	}
	asyncListener[M any] struct {
		listener[M]
		tags.Async
	}
	inboxListener[M any] struct {
		listener[M]
		tags.Inbox
	}
	queuedCommand[M any] struct {
		asyncCommand[M]
		queue string
	}
)

func (h queuedCommand[M]) QueueName() string { return h.queue }

// journal is a list that several goroutines add to.
type journal struct {
	mu      sync.Mutex
	entries []string
}

func (j *journal) add(parts ...any) int {
	j.mu.Lock()
	defer j.mu.Unlock()
	text := fmt.Sprintln(parts...)
	j.entries = append(j.entries, text[:len(text)-1])
	return len(j.entries)
}

func (j *journal) all() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.entries)
}

func (j *journal) await(s *site, n int) []string {
	s.Helper()
	s.eventually(fmt.Sprint(n, " entries"), func() bool { return len(j.all()) >= n })
	return j.all()
}
