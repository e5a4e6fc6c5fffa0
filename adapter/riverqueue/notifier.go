package riverqueue

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// notifier makes sure that a new job never waits for a poll.
//
// River notifies in the inserting transaction, but not if it has done so within the last
// FetchCooldown, even for a transaction that commits much earlier or not at all. So its
// notifications are turned off. A job for an idle queue gets one in its transaction, which is
// quickest. The others share one after they commit, since a transaction that notifies makes
// all others that do wait for its commit.
type notifier struct {
	signal  chan struct{}
	running atomic.Bool

	mu     sync.Mutex
	staged map[string]time.Time // when each queue last got a job
	due    map[string]bool
}

func newNotifier() *notifier {
	return &notifier{signal: make(chan struct{}, 1), staged: map[string]time.Time{}, due: map[string]bool{}}
}

// wasIdle records a new job, and reports whether it is the first for some time.
func (w *notifier) wasIdle(queue string, since time.Duration) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	last, now := w.staged[queue], time.Now()
	w.staged[queue] = now
	return now.Sub(last) > since
}

func (w *notifier) add(queue string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.due[queue] = true
	select {
	case w.signal <- struct{}{}:
	default:
	}
}

func (w *notifier) take() map[string]bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	due := w.due
	w.due = map[string]bool{}
	return due
}

// wakeFor notifies the workers of a queue about a job that s has just inserted, now or after the commit.
func (q *Queue) wakeFor(ctx context.Context, s session, queue string) error {
	switch idle := q.notifier.wasIdle(queue, 2*q.config.FetchCooldown); {
	case idle && transaction.Active(ctx):
		return q.wake(ctx, s, queue)
	case idle && !q.notifier.running.Load(): // the job is durable, so the caller must not hear of a failure
		q.tryToWake(ctx, s, queue)
	default:
		transaction.AfterCommit(ctx, func(context.Context) error {
			q.notifier.add(queue)
			return nil
		})
	}
	return nil
}

func (q *Queue) runNotifier(ctx context.Context) {
	defer q.notifier.running.Store(false)
	for going := true; going; going = pause(ctx, q.config.FetchCooldown) {
		select {
		case <-ctx.Done():
		case <-q.notifier.signal:
			for queue := range q.notifier.take() {
				q.tryToWake(ctx, q.bookkeeping.pool(), queue)
			}
		}
	}
}

func (q *Queue) tryToWake(ctx context.Context, s session, queue string) {
	if err := q.wake(ctx, s, queue); err != nil && ctx.Err() == nil {
		q.config.Logger.WarnContext(ctx, "riverqueue: waking the workers failed, so they may wait for a poll", "error", err)
	}
}

func (q *Queue) wake(ctx context.Context, s session, queue string) error {
	schema, err := q.db.schema(ctx)
	if err == nil {
		_, err = s.exec(ctx, q.db.notify, fmt.Sprintf(`{"queue": %q}`, queue), schema.forClient())
	}
	return err
}
