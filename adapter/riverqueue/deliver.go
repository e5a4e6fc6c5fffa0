package riverqueue

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// startWorkers works only the queues of this process's handlers, so that a process with
// none takes no messages from those that have.
func (q *Queue) startWorkers(context.Context) error {
	queues := map[string]river.QueueConfig{}
	for name := range q.catalog.Load().queues {
		workers, listed := q.config.Queues[name]
		if !listed {
			workers = q.config.Workers
		}
		if workers > 0 {
			queues[name], queues[unroutedQueue] = river.QueueConfig{MaxWorkers: workers}, river.QueueConfig{MaxWorkers: q.config.Workers}
		}
	}
	if len(queues) == 0 {
		return nil
	}
	config := q.riverConfig(queues)
	config.LeaderElectionDisabled = true // the relays' client stands for this process
	var err error
	q.workers, err = q.startClient(config)
	return err
}

func (q *Queue) startClient(config *river.Config) (client, error) {
	c, err := q.back.newClient(config)
	if err != nil {
		return nil, err
	}
	if err := c.Start(context.Background()); err != nil { // River runs for as long as this context
		return nil, fmt.Errorf("riverqueue: starting River: %w", err)
	}
	return c, nil
}

// All processes share the queue of messages whose senders had no handler. One that has none
// either passes such a message on a few times before that counts as an attempt.
const passesPerAttempt = 8

func passesOf(job *rivertype.JobRow) int {
	var metadata struct{ Snoozes int }
	if json.Unmarshal(job.Metadata, &metadata) != nil {
		return math.MaxInt
	}
	return metadata.Snoozes
}

func (q *Queue) workMessage(ctx context.Context, job *river.Job[messageJob]) error {
	j := job.Args
	if job.Queue == unroutedQueue && len(q.catalog.Load().targets[j.Name]) == 0 && passesOf(job.JobRow) < passesPerAttempt*job.Attempt {
		return postponed(0)
	}
	o, err := q.open(j.sealed)
	if err != nil {
		return err
	}
	ctx = j.context(ctx, o)
	if j.Unrouted {
		return q.route(ctx, j, o, func(ctx context.Context, j messageJob) error {
			return q.stage(ctx, j.forEach(o.targets, 0)...)
		})
	}
	n := slices.IndexFunc(o.targets, func(t *target) bool { return t.listener() == j.Listener })
	if n < 0 {
		return fmt.Errorf("%q has no listener named %q in this process: if it was renamed, have its DurableName method return that name", j.Name, j.Listener)
	}
	return q.deliver(ctx, j, o.targets[n], o)
}

func (j messageJob) context(ctx context.Context, o *opened) context.Context {
	ctx = o.context(ctx)
	if j.Tick.IsZero() {
		return message.WithOrigin(ctx, message.Worker)
	}
	return message.WithOrigin(context.WithValue(ctx, tickKey{}, j.Tick), message.Scheduler)
}

// route runs the Presend interceptors that the sender could not, once for all listeners,
// and passes the message on as they left it.
func (q *Queue) route(ctx context.Context, j messageJob, o *opened, then func(context.Context, messageJob) error) error {
	return bus.Handoff(ctx, q.bus, o.message, func(ctx context.Context, m any) (err error) {
		if j.sealed, err = q.seal(ctx, o.ID, m); err != nil {
			return err
		}
		return then(ctx, j)
	})
}

// deliver calls one handler, or puts the message aside if it is early.
func (q *Queue) deliver(ctx context.Context, j messageJob, t *target, o *opened) error {
	if t.sequenced {
		if waiting, err := q.waitIfEarly(ctx, j, t, o.message.(message.Sequenced)); waiting || err != nil {
			return err
		}
	}
	ctx = interceptor.WithGiven(WithMessageID(ctx, o.ID), dequeued{})
	if t.Kind == handler.KindEvent {
		return bus.DeliverTo(ctx, q.bus, t.Name, o.message)
	}
	return bus.Deliver(ctx, q.bus, o.message)
}
