package riverqueue

import (
	"context"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/nested"
)

// receive returns nil once the database has taken responsibility for the message.
//
// A redelivered message goes through the queue, which counts attempts. It may be what
// killed the last process, and the broker would bring it back for ever.
func (q *Queue) receive(ctx context.Context, from topic, m broker.Message) error {
	var retries []river.InsertManyParams
	var o *opened
	j, err := q.jobOfReceived(from, m)
	if err == nil {
		o, err = q.open(j.sealed)
	}
	if err == nil && !m.Redelivered {
		err = catchPanicOrGoexit(func() error {
			return q.route(j.context(ctx, o), j, o, func(ctx context.Context, j messageJob) error {
				retries = q.tryEach(nested.Detach(ctx), systemOf(q.brokers[from.broker]), j, o.targets)
				return nil
			})
		})
	}
	if err != nil || m.Redelivered { // the worker will meet the same error, and report it
		retries = []river.InsertManyParams{j.unrouted(q.catalog.Load().targets[j.Name], 0)}
	}
	if len(retries) == 0 {
		return nil
	}
	// Allow a long wait. After an error the broker redelivers the message, and the handlers that have
	// committed would run again.
	ctx, cancel := withDeadline(ctx, max(q.db.deadline, q.config.Timeout))
	defer cancel()
	return q.stage(ctx, retries...)
}

// jobOfReceived returns a job that can be stored even along with an error.
func (q *Queue) jobOfReceived(from topic, m broker.Message) (messageJob, error) {
	first := q.catalog.Load().subscriptions[from][0]
	asItCame := sealed{storable(m.ID), first.name, m.Data}
	if first.Format == nil {
		return messageJob{sealed: asItCame, Trace: traceIn(m.Headers)}, nil
	}
	m.Name = from.name
	decoded, err := q.decode(from.broker, m)
	if err != nil {
		return messageJob{sealed: asItCame, Foreign: foreignOf(from.broker, m)}, err
	}
	return messageJob{sealed: decoded}, nil
}

// tryEach returns a job for each handler that has yet to take the message.
func (q *Queue) tryEach(ctx context.Context, system string, j messageJob, targets []*target) (jobs []river.InsertManyParams) {
	for _, t := range targets {
		a := &attempt{Queue: q, system: system}
		if t.async || t.policy.Attempts > 0 { // the queue would not count an attempt that is made here
			jobs = append(jobs, j.to(t, 0))
		} else if err := catchPanicOrGoexit(func() error { return q.try(ctx, j, t, a) }); err != nil {
			j.Listener = t.listener()
			if _, asked := askedForLater(err); !asked {
				q.config.Logger.WarnContext(ctx, "riverqueue: a message from a broker failed, and goes to the queue", append(errorAttrs(err), "message", j)...)
			}
			jobs = append(jobs, a.queuedCopy(j, t, err))
		}
	}
	return jobs
}

// queuedCopy returns the job for a handler that has failed with err.
func (a *attempt) queuedCopy(j messageJob, t *target, err error) river.InsertManyParams {
	if a.committed.Load() {
		job := j.to(t, 0)
		job.InsertOpts.Metadata = metadata{FailedAfterCommit: recordable(err).Error()}.encode()
		return job
	}
	if delay, asked := askedForLater(err); asked {
		return j.to(t, delay)
	}
	wait, turnedAway := a.waitAfter(err, 0, 1)
	if !turnedAway {
		wait = a.backoff(t, 1)
	}
	job := j.to(t, wait)
	job.InsertOpts.Metadata = metadata{Due: unixSeconds(time.Now())}.encode() // the wait is no delay of its own
	return job
}

// try decodes the message anew, so that each handler has a copy of its own, as in a worker.
func (q *Queue) try(ctx context.Context, j messageJob, t *target, a *attempt) error {
	o, err := q.open(j.sealed)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	return q.deliver(ctx, j, t, o, a)
}
