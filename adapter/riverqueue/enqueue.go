package riverqueue

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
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
	return q.EnqueueWith(ctx, m, EnqueueOptions{Delay: delay})
}

// EnqueueOptions are those of [Queue.EnqueueWith].
type EnqueueOptions struct {
	// Delay is that of [Queue.EnqueueAfter].
	Delay time.Duration

	// Key keeps a message from being pending twice: while one of the same name, key and "tenant" header is waiting,
	// delayed or between attempts, this one is dropped, with no error. One that is running does not count,
	// and is not retried if this one is pending by then. To replace a pending message, call [Queue.Cancel] first.
	Key string
}

// EnqueueWith is [Queue.Enqueue] with a delay, a key or both.
func (q *Queue) EnqueueWith(ctx context.Context, m message.Named, opts EnqueueOptions) error {
	c, err := q.planned()
	if err != nil {
		return err
	}
	if err := checkNotNil(m); err != nil {
		return err
	}
	tenant, _ := message.Header(ctx, delivery.TenantHeader)
	return bus.Handoff(ctx, q.bus, m, func(ctx context.Context, m any) error {
		if now, _ := message.Header(ctx, delivery.TenantHeader); opts.Key != "" && now != tenant {
			return fmt.Errorf("riverqueue: a Presend interceptor has changed the tenant of a %T with a Key, so Cancel would not find it: set that header before the call", m)
		}
		return q.produce(ctx, operation{kind: "send", system: riverSystem}, "", m, func(ctx context.Context, s sealed) error {
			j, targets := messageJob{sealed: s, Key: storedKey(ctx, s.Name, opts.Key, nil)}, c.targets[s.Name]
			switch {
			case len(targets) == 0:
				return q.stage(ctx, j.unrouted(nil, opts.Delay))
			case j.Key != "" && slices.ContainsFunc(targets, func(t *target) bool { return t.sequenced }):
				return fmt.Errorf("riverqueue: %q has a handler with tags.Sequenced, where a dropped or cancelled message would leave a gap: give it no Key", s.Name)
			case j.Key != "" && targets[0].listener() != "":
				j.FanOut = true
				return q.stage(ctx, j.in(targets[0].queue, opts.Delay))
			}
			return q.stage(ctx, j.forEach(targets, opts.Delay)...)
		})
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
	j.Unrouted, j.FanOut, j.Listener = false, false, t.listener()
	job := j.in(t.queue, delay)
	job.InsertOpts.MaxAttempts = t.policy.Attempts // 0 stands for the client's
	return job
}

// unrouted keeps the job to the processes that have the given handlers, if any are known.
func (j messageJob) unrouted(known []*target, delay time.Duration) river.InsertManyParams {
	j.Unrouted = true
	if len(known) > 0 {
		return j.in(known[0].queue, delay)
	}
	return j.in(unroutedQueue, delay)
}

func (j messageJob) in(queue string, delay time.Duration) river.InsertManyParams {
	if j.Version = formatVersion; j.Key != "" || j.Foreign != nil {
		j.Version = newestJobVersion
	}
	return unique(params(j, queue, delay), j.Key)
}

func params(args river.JobArgs, queue string, delay time.Duration) river.InsertManyParams {
	opts := &river.InsertOpts{Queue: queue, Priority: usualPriority}
	if delay > 0 {
		opts.ScheduledAt = time.Now().Add(delay)
		opts.Metadata = metadata{Due: unixSeconds(opts.ScheduledAt)}.encode()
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
	if slices.ContainsFunc(jobs, func(job river.InsertManyParams) bool { return job.InsertOpts.UniqueOpts.ByArgs }) {
		defer q.lockKeys(ctx)()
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
