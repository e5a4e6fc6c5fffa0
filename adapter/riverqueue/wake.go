package riverqueue

import (
	"context"
	"fmt"
	"sync"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// waker makes sure that a new job never waits for a poll.
//
// River notifies in the inserting transaction, but not if it has done so within the last
// FetchCooldown, even for a transaction that commits much earlier or not at all. So each
// commit is followed by another notification, one for all the commits of a cooldown.
type waker struct {
	mu     sync.Mutex
	queues map[string]bool
	signal chan struct{} // nil while the queue is not running
}

func (w *waker) add(queue string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.queues == nil {
		w.queues = map[string]bool{}
	}
	w.queues[queue] = true
	select {
	case w.signal <- struct{}{}:
	default:
	}
}

func (w *waker) take() map[string]bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	queues := w.queues
	w.queues = nil
	return queues
}

func (q *Queue) wakeAfterCommit(ctx context.Context, queue string) {
	transaction.AfterCommit(ctx, func(context.Context) error {
		q.waker.add(queue)
		return nil
	})
}

func (q *Queue) startWaker() {
	signal := make(chan struct{}, 1)
	q.waker.mu.Lock()
	q.waker.signal = signal
	q.waker.mu.Unlock()
	q.chores.run(func(ctx context.Context) {
		for {
			select {
			case <-ctx.Done():
				return
			case <-signal:
			}
			if !pause(ctx, q.config.FetchCooldown) {
				return
			}
			for queue := range q.waker.take() {
				if err := q.wake(ctx, q.db.pool(), queue); err != nil && ctx.Err() == nil {
					q.config.Logger.WarnContext(ctx, "riverqueue: waking the workers failed, so they may wait for a poll", "error", err)
				}
			}
		}
	})
}

func (q *Queue) wake(ctx context.Context, s session, queue string) error {
	_, err := s.exec(ctx, q.db.wake, fmt.Sprintf(`{"queue": %q}`, queue))
	return err
}
