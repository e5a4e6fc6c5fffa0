package riverqueue

import (
	"context"
	"fmt"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/message"
)

// Enqueue queues a command for its handler, or an event for each of its listeners, in the
// transaction of ctx. With no transaction the message is durable when Enqueue returns.
//
// The Presend interceptors run now, and the rest in a worker, at depth 0, with the
// headers of ctx. If this process has no handler for m, all is left to one that has.
func (q *Queue) Enqueue(ctx context.Context, m message.Named) error {
	return q.EnqueueAfter(ctx, 0, m)
}

// EnqueueAfter is [Queue.Enqueue] for a message that is not to be handled before delay has
// passed, counted from now and not from the commit.
func (q *Queue) EnqueueAfter(ctx context.Context, delay time.Duration, m message.Named) error {
	c, err := q.planned()
	if err != nil {
		return err
	}
	if err := checkNotNil(m); err != nil {
		return err
	}
	return bus.Handoff(ctx, q.bus, m, func(ctx context.Context, m any) error {
		s, err := q.seal(ctx, "", m)
		if err != nil {
			return err
		}
		job := messageJob{Version: formatVersion, sealed: s}
		if targets := c.targets[s.Name]; len(targets) > 0 {
			return q.stage(ctx, job.forEach(targets, delay)...)
		}
		return q.stage(ctx, job.unrouted(nil, delay))
	})
}

func (j messageJob) forEach(targets []*target, delay time.Duration) []river.InsertManyParams {
	jobs := make([]river.InsertManyParams, len(targets))
	for n, t := range targets {
		jobs[n] = j.to(t, delay)
	}
	return jobs
}

func (j messageJob) to(t *target, delay time.Duration) river.InsertManyParams {
	j.Unrouted, j.Listener = false, t.listener()
	return params(j, t.queue, delay)
}

// unrouted keeps the job to the processes that have the given handlers, if any are known.
func (j messageJob) unrouted(known []*target, delay time.Duration) river.InsertManyParams {
	j.Unrouted = true
	if len(known) > 0 {
		return params(j, known[0].queue, delay)
	}
	return params(j, unroutedQueue, delay)
}

func params(args river.JobArgs, queue string, delay time.Duration) river.InsertManyParams {
	opts := &river.InsertOpts{Queue: queue, Priority: usualPriority}
	if delay > 0 {
		opts.ScheduledAt = time.Now().Add(delay)
	}
	return river.InsertManyParams{Args: args, InsertOpts: opts}
}

// stage inserts jobs for a caller, in its transaction if it has one.
func (q *Queue) stage(ctx context.Context, jobs ...river.InsertManyParams) error {
	_, err := q.stageJobs(ctx, jobs)
	return err
}

func (q *Queue) stageJobs(ctx context.Context, jobs []river.InsertManyParams) ([]*rivertype.JobInsertResult, error) {
	s, err := q.db.join(ctx)
	if err != nil {
		return nil, err
	}
	inserted, err := q.insert(ctx, s, jobs)
	for n := 0; err == nil && n < len(jobs); n++ {
		if opts := jobs[n].InsertOpts; opts.ScheduledAt.IsZero() {
			err = q.wakeFor(ctx, s, opts.Queue)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("riverqueue: staging: %w", err)
	}
	return inserted, nil
}
