package riverqueue

import (
	"context"
	"fmt"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// workerQueues returns the queues of this process's own handlers. A process must not fetch messages that only
// another can handle.
func (q *Queue) workerQueues() map[string]river.QueueConfig {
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
	return queues
}

func (q *Queue) startWorkers(ctx context.Context) (err error) {
	queues := q.workerQueues()
	if len(queues) == 0 {
		return nil
	}
	config := q.riverConfig(queues)
	config.LeaderElectionDisabled = true // the relays' client stands for this process
	if q.workers, err = q.startClient(ctx, config); err == nil {
		q.workersHalted = make(chan struct{})
	}
	return err
}

func (q *Queue) stopWorkers(ctx context.Context) error {
	if q.workers == nil {
		return nil
	}
	defer close(q.workersHalted)
	return stopClient(ctx, q.workers)
}

// All processes share one queue for messages whose sender had no handler for them. A process that has no
// handler either snoozes such a message a few times, for another to take, before it counts as an attempt.
const passesPerAttempt = 8

// targetOfJob returns nil for a job that has yet to meet its handlers, or whose handler this process lacks.
func (q *Queue) targetOfJob(j messageJob) *target {
	if j.Unrouted {
		return nil
	}
	return q.catalog.Load().target(j.handlerRef())
}

func (q *Queue) timeoutOf(j messageJob) time.Duration {
	if t := q.targetOfJob(j); t != nil {
		return t.timeout
	}
	return q.config.Timeout
}

func (q *Queue) workMessage(ctx context.Context, job *river.Job[messageJob], a *attempt) (err error) {
	j := job.Args
	if job.Queue == unroutedQueue && len(q.catalog.Load().targets[j.Name]) == 0 && metadataOf(job.JobRow).Snoozes < passesPerAttempt*job.Attempt {
		return postponed(0)
	}
	if j.Foreign != nil {
		if j.sealed, err = q.decode(j.Foreign.Broker, j.Foreign.message(j.Envelope)); err != nil {
			return err
		}
		j.Foreign = nil
	}
	o, err := q.open(j.sealed)
	switch {
	case err != nil:
		return err
	case j.FanOut:
		return a.replace(ctx, j, o.targets, 0, nil)
	case j.Unrouted:
		return q.route(j.context(ctx, o), j, o, func(ctx context.Context, j messageJob) error {
			return a.replace(ctx, j, o.targets, 0, nil)
		})
	}
	t := q.catalog.Load().target(j.handlerRef())
	if t == nil {
		return fmt.Errorf("%q has no listener named %q in this process: if it was renamed, have its DurableName method return that name", j.Name, j.Listener)
	}
	if j, o, is := q.outdated(j); is {
		return q.route(j.context(ctx, o), j, o, func(ctx context.Context, j messageJob) error {
			return a.replace(ctx, j, []*target{t}, 0, nil)
		})
	}
	if err := a.freeKey(ctx, q.db.pool()); err != nil {
		return err
	}
	return q.deliver(j.context(ctx, o), j, t, o, a)
}

func (j messageJob) context(ctx context.Context, o *opened) context.Context {
	ctx = o.context(extractTrace(ctx, j.Trace)) // the envelope's own trace comes first
	if j.Tick.IsZero() {
		return message.WithOrigin(ctx, message.Worker)
	}
	return message.WithOrigin(context.WithValue(ctx, tickKey{}, j.Tick), message.Scheduler)
}

// deliver calls one handler, or puts the message aside if it is early.
func (q *Queue) deliver(ctx context.Context, j messageJob, t *target, o *opened, a *attempt) error {
	if t.sequenced {
		if waiting, err := q.waitIfEarly(ctx, j, t, o.message.(message.Sequenced), a); waiting || err != nil {
			return err
		}
	}
	a.to = t
	return q.process(ctx, o, t, a.system, func(ctx context.Context) error {
		ctx = interceptor.WithGiven(interceptor.WithGiven(WithMessageID(ctx, o.ID), dequeued{}), a)
		if t.Kind == handler.KindEvent {
			return bus.DeliverTo(ctx, q.bus, t.Name, o.message)
		}
		return bus.Deliver(ctx, q.bus, o.message)
	})
}
