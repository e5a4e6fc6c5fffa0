package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"strings"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/resilience"
)

// worker is what both kinds of job share: the lease, and what becomes of a failure.
type worker[Args storedJob] struct {
	river.WorkerDefaults[Args]
	queue   *Queue
	work    func(context.Context, *river.Job[Args]) error
	timeout time.Duration
}

type storedJob interface {
	river.JobArgs
	slog.LogValuer
	version() int
}

func (w *worker[Args]) Timeout(*river.Job[Args]) time.Duration { return w.timeout }

func (w *worker[Args]) NextRetry(job *river.Job[Args]) time.Time {
	// River replaces a time that has passed by the time it looks.
	return time.Now().Add(max(w.queue.config.Backoff(max(job.Attempt, 1)), 10*time.Millisecond))
}

func (w *worker[Args]) Work(ctx context.Context, job *river.Job[Args]) error {
	w.queue.leases.hold(job.ID)
	defer w.queue.leases.release(job.ID)
	err := guarded(func() error {
		switch {
		case job.Attempt > job.MaxAttempts:
			return errors.New("the process died during the last attempt")
		case job.Args.version() > formatVersion:
			return newerFormat("job", job.Args.version())
		}
		return w.work(ctx, job)
	})
	if err == nil {
		return nil
	}
	if later, ok := err.(postponed); ok { //nolint:errorlint // a handler's own error must not pass for one
		return river.JobSnooze(time.Duration(later))
	}
	if errors.Is(ctx.Err(), context.Canceled) { // the queue is stopping, which costs no attempt
		return river.JobSnooze(0)
	}
	attrs := append(errorAttrs(err), "message", job.Args, "job", job.ID, "attempt", job.Attempt)
	if (!resilience.IsPermanent(err) || errors.Is(err, errEarly)) && job.Attempt < job.MaxAttempts {
		w.queue.config.Logger.WarnContext(ctx, "riverqueue: an attempt failed", attrs...)
		return recordable(err)
	}
	w.queue.config.Logger.ErrorContext(ctx, "riverqueue: a message became a dead letter", attrs...)
	return river.JobCancel(recordable(err))
}

// postponed has a job tried again after a time, without using up an attempt.
type postponed time.Duration

func (postponed) Error() string { return "postponed" }

func guarded(fn func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = &interceptor.PanicError{Value: r, Stack: debug.Stack()}
		}
	}()
	return fn()
}

func errorAttrs(err error) []any {
	if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
		return []any{"error", err, "stack", string(p.Stack)}
	}
	return []any{"error", err}
}

// recordable returns the text of err as River can store it. PostgreSQL refuses a NUL in
// JSON, and River writes the outcomes of many jobs in one statement.
func recordable(err error) error {
	return fmt.Errorf("%.4000s", strings.ReplaceAll(err.Error(), "\x00", `\x00`))
}

func (j messageJob) version() int { return j.Version }
func (j outboxJob) version() int  { return j.Version }

func (j messageJob) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", j.Name), slog.String("id", j.ID), slog.String("listener", j.Listener))
}

func (j outboxJob) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("publications", len(j.Messages)), slog.Int("broadcasts", len(j.Broadcasts)))
}
