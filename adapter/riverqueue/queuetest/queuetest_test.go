package queuetest_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
	"github.com/fxweave/fxweave/adapter/pgxtx"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/adapter/riverqueue/queuetest"
	"github.com/fxweave/fxweave/adapter/wshub"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

type app struct {
	fx.In
	Tracker *queuetest.Tracker
	Queue   *riverqueue.Queue
	Bus     *bus.Bus
	Hub     *wshub.Hub
	Futures *future.Pool
}

// site is an application that is yet to be started. Its handlers can use the fields of app.
type site struct {
	app
	*testing.T
	database fx.Option
	config   riverqueue.Config
}

func onBoth(t *testing.T, test func(*site)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(&site{T: t, database: fxweave.Provide(openInMemory, transaction.NewSQL, riverqueue.SQLite)})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		_, dsn := testdb.Postgres.Source(t)
		pool, err := pgxpool.New(t.Context(), dsn)
		require.NoError(t, err)
		t.Cleanup(pool.Close)
		test(&site{T: t, database: fx.Options(fx.Supply(pool), fxweave.Provide(pgxtx.New, riverqueue.Postgres))})
	})
}

func (s *site) start(handlers ...any) {
	s.config.Migrate, s.config.Brokers = true, []broker.Broker{brokertest.NewMemory("")}
	a := fxtest.New(s, fx.NopLogger, fxweave.Module, riverqueue.Module, wshub.Module, queuetest.Module, s.database,
		fx.Supply(s.config, wshub.Config{}, slog.New(slog.DiscardHandler)), fxweave.Provide(handlers...),
		fx.Invoke(func(a app) { s.app = a }))
	s.Cleanup(a.RequireStart().RequireStop)
}

func (s *site) enqueue(m Ship) queuetest.Record {
	s.Helper()
	record, err := s.Tracker.Run(s.Context(), func(ctx context.Context) error { return s.Queue.Enqueue(ctx, m) })
	require.NoError(s, err)
	return record
}

func command[M any](fn func(context.Context, M) error) tags.CommandFunc[M] { return fn }

type shippedListener struct {
	tags.Event[Shipped]
	fn func(context.Context, Shipped) error
}

func (l shippedListener) Handle(ctx context.Context, e Shipped) error { return l.fn(ctx, e) }

func listener(fn func(context.Context, Shipped) error) any {
	return func() shippedListener { return shippedListener{fn: fn} }
}

func TestRunFollowsAMessageThroughRetriesTheBrokerAFutureAndPushes(t *testing.T) {
	onBoth(t, func(s *site) {
		var attempts atomic.Int32
		s.config.Subscriptions = []riverqueue.Subscription{{Message: Shipped{}}}
		s.start(
			command(func(ctx context.Context, c Ship) error {
				if err := s.Queue.Publish(ctx, Shipped(c)); err != nil || attempts.Add(1) > 2 {
					return err
				}
				return errBoom
			}),
			listener(func(ctx context.Context, e Shipped) error {
				future.Send(ctx, s.Futures, s.enqueueFunc, AskHow(e))
				return nil
			}),
			command(func(ctx context.Context, c AskHow) error {
				return errors.Join(s.Hub.ToRoom(ctx, "orders", c), s.Hub.ToUser(ctx, `a "b"`, c))
			}))

		record := s.enqueue(Ship{"a"})
		assert.ElementsMatch(s, []any{Ship{"a"}, Shipped{"a"}, AskHow{"a"}}, record.Handled)
		assert.Equal(s, []any{Shipped{"a"}}, record.Published, "those of the failed attempts were rolled back")
		assert.Equal(s, []queuetest.Push{
			{Room: "orders", Name: "order.ask-how", Data: `{"Order":"a"}`}, {User: `a "b"`, Name: "order.ask-how", Data: `{"Order":"a"}`},
		}, record.Pushed)
		require.Len(s, record.Failed, 2)
		assert.ErrorIs(s, record.Failed[1], errBoom)
		assert.Empty(s, record.DeadLetters)

		for n := range 30 { // a tracker that can return early does so now and then
			record := s.enqueue(Ship{fmt.Sprint(n)})
			require.Equal(s, []int{3, 1, 2, 0}, []int{len(record.Handled), len(record.Published), len(record.Pushed), len(record.Failed)}, n)
		}
	})
}

func (s *site) enqueueFunc(ctx context.Context, m AskHow) error { return s.Queue.Enqueue(ctx, m) }

func TestRecordHasTheDeadLettersOfItsOwnStep(t *testing.T) {
	onBoth(t, func(s *site) {
		s.config.Attempts = 2
		s.start(command(func(context.Context, Ship) error { return errBoom }))
		for _, order := range []string{"a", "b"} {
			record := s.enqueue(Ship{order})
			assert.Empty(s, record.Handled)
			assert.Len(s, record.Failed, 2)
			require.Len(s, record.DeadLetters, 1)
			assert.Contains(s, string(record.DeadLetters[0].Messages[0].Data), `"Order":"`+order)
		}
	})
}

func TestWhatIsRolledBackIsNotHandled(t *testing.T) {
	onBoth(t, func(s *site) {
		s.start(tags.CommandFunc[AskHow](askHow), command(func(ctx context.Context, c Ship) error {
			return errors.Join(bus.Send(ctx, s.Bus, AskHow(c)), s.Queue.Publish(ctx, Shipped(c)), errBoom)
		}))
		record, err := s.Tracker.Run(s.Context(), func(ctx context.Context) error { return bus.Send(ctx, s.Bus, Ship{"a"}) })
		assert.ErrorIs(s, err, errBoom)
		assert.Empty(s, record.Handled)
		assert.Empty(s, record.Published)
	})
}

func TestTimeOutSaysWhatIsPending(t *testing.T) {
	onBoth(t, func(s *site) {
		started, finish := make(chan struct{}), make(chan struct{})
		defer close(finish)
		s.start(func() stuckHandler { return stuckHandler{started: started, finish: finish} })
		ctx, cancel := context.WithTimeout(s.Context(), 3*time.Second)
		defer cancel()
		_, err := s.Tracker.Run(ctx, func(ctx context.Context) error {
			future.Send(ctx, s.Futures, func(context.Context, int) error { <-finish; return nil }, 0)
			defer func() { <-started }()
			return s.Queue.Enqueue(ctx, Ship{"a"})
		})
		assert.ErrorIs(s, err, context.DeadlineExceeded)
		for _, pending := range []string{"a call of queuetest_test.stuckHandler", "futures: 1", "order.ship"} {
			assert.ErrorContains(s, err, pending)
		}
	})
}

type stuckHandler struct {
	tags.Command[Ship]
	tags.NoTransaction
	started, finish chan struct{}
}

func (h stuckHandler) Handle(context.Context, Ship) error {
	close(h.started)
	<-h.finish
	return nil
}

func TestDelayedMessagesWaitUntilTheyAreReleased(t *testing.T) {
	onBoth(t, func(s *site) {
		var asked atomic.Bool
		s.start(
			command(func(ctx context.Context, c Ship) error {
				return errors.Join(s.Queue.EnqueueAfter(ctx, time.Hour, AskHow(c)),
					s.Queue.PublishWith(ctx, Shipped(c), riverqueue.PublishOptions{Delay: time.Hour}))
			}),
			command(func(context.Context, AskHow) error {
				if !asked.Swap(true) {
					return riverqueue.Later(time.Hour)
				}
				return nil
			}))
		record := s.enqueue(Ship{"a"})
		assert.Empty(s, record.Published)
		assert.ElementsMatch(s, []any{AskHow{"a"}, Shipped{"a"}}, record.Delayed)

		record, err := s.Tracker.ReleaseDelayed(s.Context())
		require.NoError(s, err)
		assert.Equal(s, []any{Shipped{"a"}}, record.Published)
		assert.Equal(s, []any{AskHow{"a"}}, record.Delayed, "it has asked for later")

		record, err = s.Tracker.ReleaseDelayed(s.Context())
		require.NoError(s, err)
		assert.Equal(s, queuetest.Record{Handled: []any{AskHow{"a"}}}, record)
	})
}

func TestScheduleTicksOnlyWhenAsked(t *testing.T) {
	onBoth(t, func(s *site) {
		ticks := make(chan time.Time, 100)
		s.config.Schedules = []riverqueue.Schedule{{Name: "often", Every: 100 * time.Millisecond, Message: Ship{"tick"}}}
		s.start(command(func(ctx context.Context, _ Ship) error {
			tick, _ := riverqueue.Tick(ctx)
			ticks <- tick
			return nil
		}))
		for range 2 {
			record, err := s.Tracker.Tick(s.Context(), "often")
			require.NoError(s, err)
			assert.Equal(s, []any{Ship{"tick"}}, record.Handled)
		}
		require.Len(s, ticks, 2)
		assert.Less(s, <-ticks, <-ticks)

		_, err := s.Tracker.Tick(s.Context(), "seldom")
		assert.ErrorContains(s, err, `"seldom"`)
	})
}

func TestTrackerUnderDig(t *testing.T) {
	db := testdb.SQLite.Open(t)
	db.SetMaxOpenConns(1)
	c := dig.New()
	require.NoError(t, container.Provide(c, func() (*sql.DB, riverqueue.Config) { return db, riverqueue.Config{Migrate: true} },
		transaction.NewSQL, riverqueue.SQLite, riverqueue.New, riverqueue.NewAsync, riverqueue.NewOutbox, riverqueue.NewInbox, riverqueue.NewSequence,
		queuetest.New, tags.CommandFunc[AskHow](askHow)))
	require.NoError(t, container.Seal(c))
	require.NoError(t, c.Invoke(func(q *riverqueue.Queue, tracker *queuetest.Tracker) {
		enqueue := func(ctx context.Context) error { return q.Enqueue(ctx, AskHow{"a"}) }
		_, err := tracker.Run(t.Context(), enqueue)
		assert.ErrorContains(t, err, "start the application before Run")

		require.NoError(t, q.Start(t.Context()))
		defer func() { assert.NoError(t, q.Stop(t.Context())) }()
		record, err := tracker.Run(t.Context(), enqueue)
		require.NoError(t, err)
		assert.Equal(t, []any{AskHow{"a"}}, record.Handled)
	}))
}
