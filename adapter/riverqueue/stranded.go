package riverqueue

import (
	"context"
	"errors"
	"slices"

	"github.com/riverqueue/river"
)

// strandedQueues finds the messages that nobody fetches. River fetches only from the queues that a
// client lists, so those of a queue or a broker that has been renamed would wait for good.
//
// A queue is stranded if two rounds find the same job at its head and none of its jobs running.
type strandedQueues struct {
	*Queue
	heads, reported map[string]int64
}

func (s *strandedQueues) look(ctx context.Context) error {
	pool, own, before := s.bookkeeping.pool(), s.workerQueues(), s.heads
	s.heads = map[string]int64{}
	for queue := ""; ; {
		found, err := scanOne(ctx, pool, nextQueueSQL("available"), []any{queue}, &queue)
		if !found || err != nil {
			return err
		}
		if _, worked := own[queue]; worked {
			continue
		}
		if _, relayed := s.relayQueues()[queue]; relayed {
			continue
		}
		var head int64
		if found, err = scanOne(ctx, pool, s.db.headSQL(), []any{queue}, &head); found && err == nil {
			if s.heads[queue] = head; before[queue] == head {
				err = s.rescue(ctx, queue)
			}
		}
		if err != nil {
			return err
		}
	}
}

// rescue moves the messages whose handlers this process has in another queue, and reports the rest.
func (s *strandedQueues) rescue(ctx context.Context, queue string) error {
	if paused, err := s.isPaused(ctx, queue); paused || err != nil {
		return err
	}
	var all []handlerRef
	var a handlerRef
	if err := s.bookkeeping.pool().scan(ctx, waitingHandlersSQL, []any{queue}, []any{&a.name, &a.listener}, func() { all = append(all, a) }); err != nil {
		return err
	}
	var left []string
	for _, a := range all {
		to := s.catalog.Load().queueOf(a)
		if to == "" || to == queue {
			left = append(left, a.name)
		} else if err := s.move(ctx, a, queue, to); err != nil {
			return err
		}
	}
	if len(left) > 0 && s.reported[queue] != s.heads[queue] {
		s.reported[queue] = s.heads[queue]
		s.config.Logger.WarnContext(ctx, "riverqueue: messages are waiting in a queue that no process works: "+
			"start one that has their handlers and workers for that queue, or for an outbox, a broker of that name",
			"queue", queue, "messages", slices.DeleteFunc(left, func(name string) bool { return name == "" }))
	}
	return nil
}

func (s *strandedQueues) isPaused(ctx context.Context, queue string) (bool, error) {
	ctx, cancel := withDeadline(ctx, s.bookkeeping.deadline)
	defer cancel()
	settings, err := s.relays.QueueGet(ctx, queue)
	if errors.Is(err, river.ErrNotFound) {
		return false, nil
	}
	return err == nil && settings.PausedAt != nil, err
}

func (s *strandedQueues) move(ctx context.Context, a handlerRef, from, to string) (err error) {
	var total int64
	for moved := int64(1); moved > 0 && err == nil; total += moved {
		moved, err = s.bookkeeping.pool().exec(ctx, s.db.moveSQL(), from, a.name, a.listener, to)
	}
	if total > 0 {
		s.notifier.add(to)
		s.config.Logger.WarnContext(ctx, "riverqueue: moved messages from a queue that no process works to that of their handler",
			"message", a.name, "from", from, "to", to, "count", total)
	}
	return err
}
