package riverqueue

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Queue stages messages, and runs the workers and relays that deliver them. Handlers may
// depend on it. It is safe for concurrent use.
type Queue struct {
	db      *Database
	bus     *bus.Bus
	config  Config
	brokers map[string]broker.Broker
	node    string // tells this process's broadcasts from those of others

	catalog      atomic.Pointer[catalog] // nil until the plan is made
	names        names
	madeInserter atomic.Pointer[client]
	outbox       transaction.Batch[outgoing]
	lastOutbox   atomic.Int64 // the id of an outbox job that this process staged lately
	notifier     *notifier
	leases       *leases
	subscribers  subscribers
	tracer       trace.Tracer // nil if there is no provider
	tracked      *tracked     // nil outside tests

	bookkeeping             *Database                // see forBookkeeping
	running                 atomic.Pointer[Database] // bookkeeping, while the relays run
	own                     *lifecycle.Order         // that of Start and Stop
	workers, relays         client
	workersHalted           chan struct{}
	background, entryPoints *goroutineGroup
	stopConsuming           []func(context.Context) error
}

// New returns a queue that delivers to the handlers on b. Give Provide [NewAsync],
// [NewOutbox], [NewInbox] and [NewSequence] as well, and call [Queue.Start] once the
// container is sealed. [Module] does all this.
func New(db *Database, b *bus.Bus, config Config) (*Queue, error) {
	switch {
	case db == nil || db.riverDriver == nil:
		return nil, errNoDatabase
	case b == nil:
		return nil, errors.New("riverqueue: the bus is nil: pass the *bus.Bus of the container")
	}
	q := &Queue{db: db, bus: b, config: config.withDefaults(), brokers: map[string]broker.Broker{}, node: rand.Text(), own: lifecycle.New()}
	q.notifier, q.leases = newNotifier(), newLeases()
	if err := q.config.check(); err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	for _, b := range config.Brokers {
		q.brokers[b.Name()] = b
	}
	if config.TracerProvider != nil {
		q.tracer = config.TracerProvider.Tracer(scope)
	}
	q.outbox.Flush = q.flushOutbox
	q.enrol(q.own, func(_, _ lifecycle.Func) {})
	return q, nil
}

// Start checks the tables, then starts the relays, the workers, and last the
// subscriptions and schedules. ctx is for starting only. Messages can be staged without it.
func (q *Queue) Start(ctx context.Context) error {
	if err := q.prepare(ctx); err != nil {
		return err
	}
	return q.own.Start(ctx)
}

// Stop ends the subscriptions and schedules, waits for the running handlers, and gives the
// relays a moment to send what those staged. What outlasts ctx is cancelled. Nothing is
// lost either way.
func (q *Queue) Stop(ctx context.Context) error { return q.own.Stop(ctx) }

func (q *Queue) enrol(order *lifecycle.Order, hooks func(onStart, onStop lifecycle.Func)) {
	hooks(order.Add(lifecycle.Relays, q.startRelays, q.stopRelays))
	hooks(order.Add(lifecycle.Workers, q.startWorkers, q.stopWorkers))
	hooks(order.Add(lifecycle.EntryPoints, q.startEntryPoints, q.stopEntryPoints))
}

func (q *Queue) startEntryPoints(ctx context.Context) error {
	q.entryPoints, q.stopConsuming = newGoroutineGroup(), nil
	if err := q.subscribe(ctx); err != nil {
		return errors.Join(err, q.stopEntryPoints(ctx))
	}
	if q.tracked != nil { // the test fires the ticks
		return nil
	}
	for _, s := range q.config.Schedules {
		q.entryPoints.run(func(ctx context.Context) { q.keepSchedule(ctx, s) })
	}
	return nil
}

func (q *Queue) stopEntryPoints(ctx context.Context) error {
	errs := make([]error, len(q.stopConsuming))
	for n, stop := range q.stopConsuming {
		q.entryPoints.run(func(context.Context) { errs[n] = stop(ctx) })
	}
	q.entryPoints.stop()
	return errors.Join(errs...)
}
