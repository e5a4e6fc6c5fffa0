package riverqueue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
)

// Subscription feeds the messages of one name from a broker to their handlers.
//
// A message is acknowledged once each handler has committed, or has failed and been given
// a queued copy to retry. So retries, dead letters and sequences are those of the queue.
type Subscription struct {
	// Broker is the name of the connection, or "" for the unnamed one.
	Broker string

	// Message is any value of the type, such as OrderPlaced{}.
	Message message.Named
}

func checkSubscriptions(all []Subscription, brokers map[string]bool) error {
	var errs []error
	seen := map[string]bool{}
	for n, s := range all {
		key := fmt.Sprintf("%T on the broker %q", s.Message, s.Broker)
		switch {
		case s.Message == nil:
			errs = append(errs, fmt.Errorf("Config.Subscriptions[%d] has no Message: give a value of the type", n))
		case !brokers[s.Broker]:
			errs = append(errs, fmt.Errorf("there is a subscription to %s, but no such broker: add natsbroker.Module, or one to Config.Brokers", key))
		case seen[key]:
			errs = append(errs, fmt.Errorf("there are two subscriptions to %s: remove one", key))
		}
		seen[key] = true
	}
	return errors.Join(errs...)
}

func (q *Queue) subscribe(ctx context.Context) error {
	for _, s := range q.config.Subscriptions {
		name, err := q.names.of(reflect.TypeOf(s.Message))
		if err != nil {
			return err
		}
		stop, err := q.brokers[s.Broker].Consume(ctx, name, func(ctx context.Context, m broker.Message) error {
			return q.receive(ctx, messageJob{Version: formatVersion, sealed: sealed{storable(m.ID), name, m.Data}}, m.Redelivered)
		})
		if err != nil {
			return fmt.Errorf("riverqueue: subscribing to %q: %w", name, err)
		}
		q.stopConsuming = append(q.stopConsuming, stop)
	}
	return nil
}

// receive returns nil once the database has taken responsibility for the message.
//
// A redelivered message goes through the queue, which counts attempts. It may be what
// killed the last process, and the broker would bring it back for ever.
func (q *Queue) receive(ctx context.Context, j messageJob, redelivered bool) error {
	var retries []river.InsertManyParams
	o, err := q.open(j.sealed)
	if err == nil && !redelivered {
		err = catchPanicOrGoexit(func() error {
			return q.route(j.context(ctx, o), j, o, func(ctx context.Context, j messageJob) error {
				retries = q.tryEach(nested.Detach(ctx), j, o.targets)
				return nil
			})
		})
	}
	if err != nil || redelivered { // the worker will meet the same error, and report it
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

// tryEach returns a job for each handler that has yet to take the message.
func (q *Queue) tryEach(ctx context.Context, j messageJob, targets []*target) (jobs []river.InsertManyParams) {
	for _, t := range targets {
		a := &attempt{Queue: q}
		if t.async {
			jobs = append(jobs, j.to(t, 0))
		} else if err := catchPanicOrGoexit(func() error { return q.try(ctx, j, t, a) }); err != nil {
			j.Listener = t.listener()
			q.config.Logger.WarnContext(ctx, "riverqueue: a message from a broker failed, and goes to the queue", append(errorAttrs(err), "message", j)...)
			jobs = append(jobs, a.queuedCopy(j, t, err))
		}
	}
	return jobs
}

// queuedCopy returns the job for a handler that has failed with err.
func (a *attempt) queuedCopy(j messageJob, t *target, err error) river.InsertManyParams {
	if a.committed.Load() {
		job := j.to(t, 0)
		job.InsertOpts.Metadata, _ = json.Marshal(metadata{FailedAfterCommit: recordable(err).Error()}) // it holds only text
		return job
	}
	wait, turnedAway := a.waitAfter(err, 0, 1)
	if !turnedAway {
		wait = a.config.Backoff(1)
	}
	return j.to(t, wait)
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
