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
)

// worker is what both kinds of job share: the lease, and what becomes of a failure.
type worker[Args storedJob] struct {
	river.WorkerDefaults[Args]
	queue   *Queue
	work    func(context.Context, *river.Job[Args], *attempt) error
	timeout func(Args) time.Duration
	target  func(Args) *target
}

type storedJob interface {
	river.JobArgs
	slog.LogValuer
	version() int
}

func (w *worker[Args]) Timeout(job *river.Job[Args]) time.Duration { return w.timeout(job.Args) }

func (w *worker[Args]) NextRetry(job *river.Job[Args]) time.Time {
	// River replaces a time that has passed by the time it looks.
	return time.Now().Add(max(w.queue.backoff(w.target(job.Args), max(job.Attempt, 1)), 10*time.Millisecond))
}

func (w *worker[Args]) Work(ctx context.Context, job *river.Job[Args]) (outcome error) {
	defer w.queue.tracked.begin(job.Args)()
	w.queue.leases.began(job.ID)
	defer func() { w.queue.leases.ended(job.ID, errors.As(outcome, new(*river.JobCancelError))) }()
	a := &attempt{Queue: w.queue, job: job.ID, key: job.UniqueKey, system: riverSystem}
	err := catchPanicOrGoexit(func() error {
		switch failed := metadataOf(job.JobRow).FailedAfterCommit; {
		case failed != "":
			return afterCommit(errors.New(failed))
		case job.Attempt > job.MaxAttempts:
			return errors.New("the process died during the last attempt")
		case job.Args.version() > newestJobVersion:
			return newerFormat("job", job.Args.version(), newestJobVersion)
		}
		return w.work(ctx, job, a)
	})
	if err == nil || errors.Is(err, errCancelled) {
		return nil
	}
	if outcome = w.outcome(ctx, job, a, err); outcome == nil || errors.As(outcome, new(*river.JobCancelError)) {
		return outcome
	}
	switch taken, err := a.retakeKey(ctx); {
	case taken:
		a.config.Logger.WarnContext(ctx, "riverqueue: a message is not tried again, since a later one with its key is pending", "message", job.Args, "job", job.ID)
		return nil
	case err != nil:
		a.config.Logger.WarnContext(ctx, "riverqueue: a message comes again without its key", "message", job.Args, "job", job.ID, "error", err)
	}
	return outcome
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
		err = errors.Join(afterCommit(err), a.reopen(ctx))
		logger.ErrorContext(ctx, "riverqueue: a message became a dead letter after its handler had committed", append(attrs, "outcome", err)...)
		return river.JobCancel(recordable(err))
	case errors.Is(err, errSuperseded):
		logger.WarnContext(ctx, "riverqueue: an attempt was rolled back, since another had completed the message", attrs...)
		return nil
	case errors.Is(ctx.Err(), context.Canceled): // the queue is stopping, which costs no attempt
		return river.JobSnooze(0)
	}
	if delay, asked := askedForLater(err); asked {
		_ = river.MetadataSet(ctx, "fxweave_due", unixSeconds(time.Now().Add(delay))) // it fails only outside a worker
		return river.JobSnooze(delay)
	}
	snoozes := metadataOf(job.JobRow).Snoozes
	if wait, turnedAway := a.waitAfter(err, snoozes, job.Attempt); turnedAway {
		if snoozes%100 == 0 {
			logger.WarnContext(ctx, "riverqueue: a message was turned away, and waits", append(attrs, "waits", snoozes+1)...)
		}
		return river.JobSnooze(wait)
	}
	if (!a.isPermanent(err) || errors.Is(err, errEarly)) && job.Attempt < job.MaxAttempts {
		logger.WarnContext(ctx, "riverqueue: an attempt failed", attrs...)
		return recordable(err)
	}
	logger.ErrorContext(ctx, "riverqueue: a message became a dead letter", attrs...)
	return river.JobCancel(recordable(err))
}

// metadata is what we read of River's. A replay clears it.
type metadata struct {
	Snoozes int `json:"snoozes,omitempty"` // how often the job has been postponed

	// FailedAfterCommit is the error with which a message from a broker is to become a dead letter.
	FailedAfterCommit string `json:"fxweave_failed,omitempty"`

	// Due is the end of the job's delay, in Unix seconds. The age in [Backlog] counts from it.
	Due float64 `json:"fxweave_due,omitempty"`
}

func (m metadata) encode() []byte {
	encoded, _ := json.Marshal(m) // it holds only text and finite numbers
	return encoded
}

func unixSeconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

func metadataOf(job *rivertype.JobRow) (m metadata) {
	if json.Unmarshal(job.Metadata, &m) != nil || m.Snoozes < 0 {
		m.Snoozes = math.MaxInt32
	}
	return m
}

func (j messageJob) version() int { return j.Version }
func (j outboxJob) version() int  { return j.Version }

func (j messageJob) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", j.Name), slog.String("id", j.ID), slog.String("listener", j.Listener))
}

func (j outboxJob) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("publications", len(j.Messages)), slog.Int("broadcasts", len(j.Broadcasts)))
}
