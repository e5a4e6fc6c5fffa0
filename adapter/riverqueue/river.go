package riverqueue

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"
)

// engine is River without its type parameter, which is the driver's transaction.
type engine interface {
	newClient(*river.Config) (client, error)
	newMigrator() (migrator, error)
}

type client interface {
	Start(context.Context) error
	Stop(context.Context) error
	StopAndCancel(context.Context) error
	JobGet(ctx context.Context, id int64) (*rivertype.JobRow, error)

	insert(context.Context, session, []river.InsertManyParams) ([]*rivertype.JobInsertResult, error)
	list(context.Context, session, *river.JobListParams) (*river.JobListResult, error)
}

type migrator interface {
	Migrate(context.Context, rivermigrate.Direction, *rivermigrate.MigrateOpts) (*rivermigrate.MigrateResult, error)
	Validate(context.Context, *rivermigrate.ValidateOpts) (*rivermigrate.ValidateResult, error)
}

type riverOn[Tx any] struct{ driver riverdriver.Driver[Tx] }

func (r riverOn[Tx]) newClient(config *river.Config) (client, error) {
	c, err := river.NewClient(r.driver, config)
	if err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	return clientOn[Tx]{c}, nil
}

func (r riverOn[Tx]) newMigrator() (migrator, error) {
	return rivermigrate.New(r.driver, &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
}

type clientOn[Tx any] struct{ *river.Client[Tx] }

func (c clientOn[Tx]) insert(ctx context.Context, s session, jobs []river.InsertManyParams) ([]*rivertype.JobInsertResult, error) {
	if tx, ok := s.handle().(Tx); ok {
		return c.InsertManyTx(ctx, tx, jobs)
	}
	return c.InsertMany(ctx, jobs)
}

func (c clientOn[Tx]) list(ctx context.Context, s session, params *river.JobListParams) (*river.JobListResult, error) {
	if tx, ok := s.handle().(Tx); ok {
		return c.JobListTx(ctx, tx, params)
	}
	return c.JobList(ctx, params)
}

// riverConfig returns the settings of a client that works the given queues, if any.
func (q *Queue) riverConfig(queues map[string]river.QueueConfig) *river.Config {
	workers := river.NewWorkers()
	river.AddWorker(workers, &worker[messageJob]{queue: q, work: q.workMessage, timeout: q.config.Timeout})
	river.AddWorker(workers, &worker[outboxJob]{queue: q, work: q.relay, timeout: -1})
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

// halt stops c when its jobs have returned, and cancels those that outlast ctx.
func halt(ctx context.Context, c client) error {
	if c == nil {
		return nil
	}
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
