package riverqueue

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/interceptor/resilience"
)

// worker is what both kinds of job share: the lease, and what becomes of a failure.
type worker[Args storedJob] struct {
	river.WorkerDefaults[Args]
	queue   *Queue
	work    func(context.Context, *river.Job[Args], *attempt) error
	timeout func(Args) time.Duration
}

type storedJob interface {
	river.JobArgs
	slog.LogValuer
	version() int
}

func (w *worker[Args]) Timeout(job *river.Job[Args]) time.Duration { return w.timeout(job.Args) }

func (w *worker[Args]) NextRetry(job *river.Job[Args]) time.Time {
	// River replaces a time that has passed by the time it looks.
	return time.Now().Add(max(w.queue.config.Backoff(max(job.Attempt, 1)), 10*time.Millisecond))
}

func (w *worker[Args]) Work(ctx context.Context, job *river.Job[Args]) (outcome error) {
	w.queue.leases.began(job.ID)
	defer func() { w.queue.leases.ended(job.ID, errors.As(outcome, new(*river.JobCancelError))) }()
	a := &attempt{db: w.queue.db, job: job.ID}
	err := isolated(func() error {
		switch {
		case job.Attempt > job.MaxAttempts:
			return errors.New("the process died during the last attempt")
		case job.Args.version() > formatVersion:
			return newerFormat("job", job.Args.version())
		}
		return w.work(ctx, job, a)
	})
	if err == nil {
		return nil
	}
	return w.outcome(ctx, job, a, err)
}

// outcome logs the error of an attempt, and returns what River is to make of it.
func (w *worker[Args]) outcome(ctx context.Context, job *river.Job[Args], a *attempt, err error) error {
	if later, ok := err.(postponed); ok { //nolint:errorlint // a handler's own error must not pass for one
		return river.JobSnooze(time.Duration(later))
	}
	logger := w.queue.config.Logger
	attrs := append(errorAttrs(err), "message", job.Args, "job", job.ID, "attempt", job.Attempt)
	switch {
	case a.committed.Load():
		logger.ErrorContext(ctx, "riverqueue: a call failed after its handler had committed, so the message is not tried again", attrs...)
		return nil
	case errors.Is(err, errSuperseded):
		logger.WarnContext(ctx, "riverqueue: an attempt was rolled back, since another had completed the message", attrs...)
		return nil
	case errors.Is(ctx.Err(), context.Canceled): // the queue is stopping, which costs no attempt
		return river.JobSnooze(0)
	}
	snoozes := snoozesOf(job.JobRow)
	if wait, turnedAway := waitAfter(err, snoozes); turnedAway {
		if snoozes%100 == 0 {
			logger.WarnContext(ctx, "riverqueue: a message was turned away, and waits", append(attrs, "waits", snoozes+1)...)
		}
		return river.JobSnooze(wait)
	}
	if (!resilience.IsPermanent(err) || errors.Is(err, errEarly)) && job.Attempt < job.MaxAttempts {
		logger.WarnContext(ctx, "riverqueue: an attempt failed", attrs...)
		return recordable(err)
	}
	logger.ErrorContext(ctx, "riverqueue: a message became a dead letter", attrs...)
	return river.JobCancel(recordable(err))
}

// snoozesOf returns how often a job has been postponed.
func snoozesOf(job *rivertype.JobRow) int {
	var metadata struct{ Snoozes int }
	if json.Unmarshal(job.Metadata, &metadata) != nil {
		return math.MaxInt32
	}
	return max(metadata.Snoozes, 0)
}

func (j messageJob) version() int { return j.Version }
func (j outboxJob) version() int  { return j.Version }

func (j messageJob) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", j.Name), slog.String("id", j.ID), slog.String("listener", j.Listener))
}

func (j outboxJob) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("publications", len(j.Messages)), slog.Int("broadcasts", len(j.Broadcasts)))
}
