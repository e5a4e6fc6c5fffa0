package riverqueue

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// A queue has three clients of River. The inserter is on the application's pool, and is never started.
// The workers and the relays are on the bookkeeping pool, and stop one after the other.

func (q *Queue) newClient(ctx context.Context, on *Database, config *river.Config) (client, error) {
	schema, err := q.db.schema(ctx)
	if err != nil {
		return nil, err
	}
	config.Schema = schema.forClient()
	return on.newClient(config)
}

// inserter is made when it is first needed, since it takes the database to know the schema.
func (q *Queue) inserter(ctx context.Context) (client, error) {
	if made := q.madeInserter.Load(); made != nil {
		return *made, nil
	}
	quiet := q.riverConfig(nil)
	quiet.FetchCooldown, quiet.FetchPollInterval = 24*time.Hour, 24*time.Hour // see notifier
	c, err := q.newClient(ctx, q.db, quiet)
	if err == nil {
		q.madeInserter.Store(&c)
	}
	return c, err
}

func (q *Queue) insert(ctx context.Context, s session, jobs []river.InsertManyParams) ([]*rivertype.JobInsertResult, error) {
	c, err := q.inserter(ctx)
	if err != nil {
		return nil, err
	}
	return c.insert(ctx, s, jobs)
}

func (q *Queue) job(ctx context.Context, id int64) (*rivertype.JobRow, error) {
	ctx, cancel := withDeadline(ctx, q.db.deadline)
	defer cancel()
	c, err := q.inserter(ctx)
	if err != nil {
		return nil, err
	}
	return c.JobGet(ctx, id)
}

func (q *Queue) startClient(ctx context.Context, config *river.Config) (client, error) {
	c, err := q.newClient(ctx, q.bookkeeping, config)
	if err != nil {
		return nil, err
	}
	outcomes, _ := c.SubscribeConfig(&river.SubscribeConfig{
		ChanSize: 20_000, // River drops what does not fit, and records at most so many outcomes at once
		Kinds:    []river.EventKind{river.EventKindJobCompleted, river.EventKindJobFailed, river.EventKindJobCancelled, river.EventKindJobSnoozed},
	})
	if err := c.Start(context.Background()); err != nil { // River runs for as long as this context
		return nil, fmt.Errorf("riverqueue: starting River: %w", err)
	}
	q.background.run(func(ctx context.Context) {
		for {
			select {
			case <-ctx.Done():
				return
			case event, open := <-outcomes:
				if !open {
					return
				}
				q.recorded(event)
			}
		}
	})
	return c, nil
}

// recorded ends the lease of a job whose outcome River has stored. If the job was snoozed briefly, as by a
// rate limit, the workers are woken when it is due. Left to a poll, all such jobs would run at once and hit
// the limit again.
func (q *Queue) recorded(event *river.Event) {
	job := event.Job
	q.leases.recorded(job.ID)
	if wait := time.Until(job.ScheduledAt); event.Kind == river.EventKindJobSnoozed && job.State == rivertype.JobStateAvailable && job.Queue != unroutedQueue {
		time.AfterFunc(wait, func() { q.notifier.add(job.Queue) })
	}
}

// riverConfig returns the settings of a client that works the given queues, if any.
func (q *Queue) riverConfig(queues map[string]river.QueueConfig) *river.Config {
	workers := river.NewWorkers()
	river.AddWorker(workers, &worker[messageJob]{queue: q, work: q.workMessage, timeout: q.timeoutOf, target: q.targetOfJob})
	river.AddWorker(workers, &worker[outboxJob]{
		queue: q, work: q.relay, timeout: func(outboxJob) time.Duration { return -1 }, target: func(outboxJob) *target { return nil },
	})
	return &river.Config{
		Queues:              queues,
		Workers:             workers,
		FetchOnlyKnownKinds: true,
		FetchCooldown:       q.config.FetchCooldown,
		FetchPollInterval:   q.config.PollInterval,
		MaxAttempts:         q.config.Attempts,
		Logger:              slog.New(warnings{q.config.Logger.Handler()}),
		Hooks:               []rivertype.Hook{river.HookInsertBeginFunc(skipScheduler)},

		CompletedJobRetentionPeriod: time.Hour,
		CancelledJobRetentionPeriod: -1, // these two are the dead letters
		DiscardedJobRetentionPeriod: -1,
	}
}

// skipScheduler leaves a job with a short delay to the workers' own polling, as River
// does with a short retry. Its scheduler runs every five seconds, and not at all until
// a leader that was killed has been replaced. Every fetch has to pass over such jobs,
// so those with long delays stay with the scheduler.
func skipScheduler(_ context.Context, job *rivertype.JobInsertParams) error {
	if job.State == rivertype.JobStateScheduled && time.Until(*job.ScheduledAt) < time.Minute {
		job.State = rivertype.JobStateAvailable
	}
	return nil
}

// warnings drops River's chatter, which includes a line of statistics every five seconds.
type warnings struct{ slog.Handler }

func (w warnings) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && w.Handler.Enabled(ctx, level)
}

// stopClient stops c when its jobs have returned, and cancels those that outlast ctx.
func stopClient(ctx context.Context, c client) error {
	err := c.Stop(ctx)
	if err == nil {
		return nil
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if c.StopAndCancel(grace) != nil {
		return fmt.Errorf("riverqueue: some handlers are still running, although they were cancelled: %w", err)
	}
	return fmt.Errorf("riverqueue: cancelled the handlers that were still running; their messages stay queued: %w", err)
}
