package riverqueue_test

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/tags"
)

func TestMissingMigrationStopsStartUp(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		start := func() error {
			p := s.process()
			p.config.Migrate = false
			require.NoError(t, p.build())
			defer p.stop()
			return p.app.Start(t.Context())
		}
		err := start()
		assert.ErrorContains(t, err, "River: Unapplied migrations: [1 2 3")
		assert.ErrorContains(t, err, "fxweave: at version 0 of 1): run riverqueue.Migrate(ctx, db), or set Config.Migrate")

		var wg sync.WaitGroup
		for range 4 {
			db := s.process().database
			wg.Go(func() { assert.NoError(t, riverqueue.Migrate(t.Context(), db)) })
		}
		wg.Wait()
		require.NoError(t, start())

		s.exec(`INSERT INTO fxweave_migration VALUES (2)`)
		require.NoError(t, start(), "the release before can run on newer tables")
		s.exec(`DELETE FROM fxweave_migration`)
		assert.ErrorContains(t, start(), "lacks migrations (fxweave: at version 0 of 1)")
		assert.ErrorContains(t, riverqueue.Migrate(t.Context(), s.process().database), "already exists")
	})
}

func TestSQLitePoolThatWouldBeBusyIsRefused(t *testing.T) {
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "db"))
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	app := fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, fx.Supply(db, riverqueue.Config{}), fx.Provide(riverqueue.SQLite))
	assert.ErrorContains(t, app.Start(t.Context()), "call db.SetMaxOpenConns(1)")
}

type (
	nameless struct{}
	asyncAsk struct {
		cashierless
		tags.Async
	}
	cashierless struct{ tags.Query[Ship, int] }
	anonymous   struct{ tags.Event[Shipped] }
	onlyQueue   struct{ command[Ship] }
)

func (cashierless) Handle(context.Context, Ship) (int, error) { return 0, nil }
func (anonymous) Handle(context.Context, Shipped) error       { return nil }
func (onlyQueue) QueueName() string                           { return "mail" }

func TestWiringMistakesStopStartUp(t *testing.T) {
	t.Parallel()
	s := newSite(t, "sqlite")
	b := new(fakeBroker).only()
	type config = riverqueue.Config
	for want, c := range map[string]struct {
		config config
		with   []fx.Option
	}{
		`have the message name "order.ship"`:         {with: []fx.Option{provide(command[Ship]{}), provide(listener[impostor]{name: "l"})}},
		"give it the method MessageName() string":    {with: []fx.Option{provide(asyncCommand[nameless]{})}},
		"the field hidden of riverqueue_test.secret": {with: []fx.Option{provide(command[secret]{})}},
		"the caller of a query waits for its answer": {with: []fx.Option{provide(asyncAsk{})}},
		`"Big Mail" cannot name a queue`:             {with: []fx.Option{provide(queuedCommand[Ship]{queue: "Big Mail"})}},
		"add tags.Async, or remove QueueName":        {with: []fx.Option{provide(onlyQueue{})}},
		`have the durable name "twin"`:               {with: []fx.Option{provide(listener[Ship]{name: "twin"}), provide(listener[Shipped]{name: "twin"})}},
		"give it the method DurableName() string":    {with: []fx.Option{provide(anonymous{}), provide(anonymous{})}},
		"has no name of its own to store its messages under": {with: []fx.Option{
			fxweave.Provide(tags.EventFunc[Shipped](func(context.Context, Shipped) error { return nil })),
		}},
		"have DurableName return text": {with: []fx.Option{provide(listener[Ship]{})}},
		"has no fixed JSON form":       {with: []fx.Option{provide(inboxCommand[map[string]any]{})}},
		"a query changes nothing": {with: []fx.Option{provide(struct {
			cashierless
			tags.Inbox
		}{})}},
		"remove tags.NoTransaction": {with: []fx.Option{provide(struct {
			inboxCommand[Ship]
			tags.NoTransaction
		}{})}},
		"give it the method Sequence()": {with: []fx.Option{provide(struct {
			command[Ship]
			tags.Sequenced
		}{})}},
		"has both tags.Sequenced and a fallback": {with: []fx.Option{provide(ledger{}), fxweave.Contribute(resilience.NewFallback()),
			provide(resilience.CommandFallback[Entry]{Func: func(context.Context, Entry, error) error { return nil }})}},
		`Config.Queues has "mial", which no handler uses`:                    {config: config{Queues: map[string]int{"mial": 1}}},
		"Config.RedeliverAfter is 30ns: make it from 1s":                     {config: config{RedeliverAfter: 30}},
		"Config.Attempts is -1":                                              {config: config{Attempts: -1}},
		`two brokers are named ""`:                                           {config: config{Brokers: append(b, b...)}},
		"one of Config.Brokers is nil":                                       {config: config{Brokers: []broker.Broker{nil}}},
		"but no such broker":                                                 {config: config{Subscriptions: []riverqueue.Subscription{{Message: Ship{}}}}},
		"a subscription is for riverqueue_test.Ship, which no handler takes": {config: config{Brokers: b, Subscriptions: []riverqueue.Subscription{{Message: Ship{}}}}},
		`the schedule "s" is for riverqueue_test.Ship, which no handler`:     {config: config{Schedules: []riverqueue.Schedule{{Name: "s", Cron: "@daily", Message: Ship{}}}}},
		`the schedule "s" has no Message`:                                    {config: config{Schedules: []riverqueue.Schedule{{Name: "s", Cron: "@daily"}}}},
		`two schedules are named "s"`:                                        {config: config{Schedules: []riverqueue.Schedule{{Name: "s"}, {Name: "s"}}}},
	} {
		p := s.process()
		p.config = c.config
		assert.ErrorContains(t, p.build(c.with...), want)
	}

	forgotten := fx.New(fx.NopLogger, fxweave.Module, riverqueue.Module, fx.Supply(s.process().database, config{}), provide(command[Ship]{}))
	assert.ErrorContains(t, forgotten.Err(), "has no transaction, so what it sends would go out even if it failed")

	unserved := fx.New(fx.NopLogger, fxweave.Module, provide(queuedCommand[Ship]{}), provide(inboxCommand[Shipped]{}), provide(ledger{})).Err()
	for _, marker := range []string{"tags.Async", "tags.Inbox", "tags.Sequenced", "a QueueName method"} {
		assert.ErrorContains(t, unserved, "has "+marker+", which no contributor serves")
	}
}

func TestPlainConstructorWorksOnDig(t *testing.T) {
	t.Parallel()
	s, c := newSite(t, "sqlite"), dig.New()
	p := s.process()
	require.NoError(t, errors.Join(
		c.Provide(func(b *bus.Bus) (*riverqueue.Queue, error) { return riverqueue.New(p.database, b, p.config) }),
		container.Provide(c, func(q *riverqueue.Queue) asyncCommand[Ship] {
			assert.ErrorContains(t, q.Enqueue(t.Context(), Ship{}), "do not use it from a constructor")
			return asyncCommand[Ship]{command: handle(p.ship)}
		}, riverqueue.NewAsync, riverqueue.NewOutbox, riverqueue.NewInbox, riverqueue.NewSequence),
		container.Contribute(c, p.transactions),
		container.Seal(c),
	))
	require.NoError(t, c.Invoke(func(q *riverqueue.Queue, b *bus.Bus) error {
		err := errors.Join(q.Start(t.Context()), bus.Send(t.Context(), b, Ship{"a"}))
		s.settle()
		return errors.Join(err, q.Stop(t.Context()))
	}))
	assert.Equal(t, []string{"a"}, s.effects())
}

func TestStoppingGoesEntryPointsHandlersFuturesRelaysAndThenTheDatabase(t *testing.T) {
	t.Parallel()
	s := newSite(t, "pgx")
	p, b := s.process(), new(fakeBroker)
	steps, stopping := &b.published, make(chan struct{})
	b.onStop = func() { steps.add("entry point"); close(stopping) }
	p.config.Brokers, p.config.Subscriptions = b.only(), []riverqueue.Subscription{{Message: Ship{}}}
	p.start(fxweave.Provide(func(lc fx.Lifecycle, pool *future.Pool) command[Ship] {
		lc.Append(fx.StopHook(func() { steps.add("what the handler depends on") }))
		return handle(func(ctx context.Context, _ Ship) error {
			steps.add("running")
			<-stopping
			steps.add("handler")
			transaction.AfterCommit(ctx, func(ctx context.Context) error {
				future.Go(ctx, pool, func(ctx context.Context) (int, error) { return 0, p.Publish(ctx, Shipped{"relay"}) })
				return nil
			})
			return nil
		})
	}))
	p.enqueue(Ship{})
	steps.await(s, 1)
	p.stop()
	assert.Equal(t, []string{"running", "entry point", "handler", "relay", "what the handler depends on"}, steps.all())
}

func TestHandlerThatOutlastsTheStopIsCancelledAndKeepsItsAttempts(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		p, running := s.process(), make(chan struct{})
		p.config.Attempts = 1
		require.NoError(t, p.build(provide(handle(func(ctx context.Context, _ Ship) error { close(running); <-ctx.Done(); return ctx.Err() }))))
		require.NoError(t, p.Start(t.Context()))
		p.enqueue(Ship{"a"})
		<-running
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, p.Stop(ctx), context.DeadlineExceeded)

		next := s.process()
		next.start(provide(handle(next.ship)))
		s.settle()
		assert.Equal(t, []string{"a"}, s.effects())
	})
}
