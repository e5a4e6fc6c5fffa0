package riverqueue

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/message"
)

// An early message is replaced by a job that is due after the gap timeout, and has a row in
// fxweave_waiting. Whoever finds that its turn has come deletes the row and brings the job
// forward. Its predecessor looks after committing, and so does the message itself after it
// has begun to wait, so one of the two sees the other. The periodic resumeAll covers for a crash.
//
// Snoozing would be simpler, but River records a snooze up to 250 ms later, and a job cannot
// be brought forward until then.

// waitIfEarly keeps an early message from the chain, where it would count as a failure.
func (q *Queue) waitIfEarly(ctx context.Context, j messageJob, t *target, m message.Sequenced, a *attempt) (bool, error) {
	key, number := m.Sequence()
	l := partition{t.durableName, storable(key)}
	last, err := l.last(ctx, q.db.pool())
	if err != nil || number < 1 || number-1 <= last {
		return false, err
	}
	if j.WaitedAt != nil && *j.WaitedAt == last {
		return false, resilience.Permanent(fmt.Errorf("the key %q has a gap: number %d has waited %v for %d, and goes on by itself "+
			"if that comes: send or replay it, or call SkipGap", l.key, number, q.config.GapTimeout, last+1))
	}
	j.WaitedAt, j.Key = &last, ""
	err = a.replace(ctx, j, []*target{t}, q.config.GapTimeout, func(ctx context.Context, tx session, id int64) error {
		_, err := tx.exec(ctx, `INSERT INTO fxweave_waiting (job_id, handler, sequence_key, number) VALUES ($1, $2, $3, $4)`, id, l.handler, l.key, number)
		return err
	})
	if err != nil {
		return false, err
	}
	if err := q.resume(ctx, l); err != nil { // the message is safe, so this is no failure of its own
		q.config.Logger.WarnContext(ctx, "riverqueue: resuming a sequence failed", "error", err)
	}
	return true, nil
}

const dueSQL = `SELECT w.job_id FROM fxweave_waiting w
	JOIN fxweave_sequence s ON s.handler = w.handler AND s.sequence_key = w.sequence_key WHERE w.number <= s.last_number + 1`

func (q *Queue) resume(ctx context.Context, l partition) error {
	return q.bringForward(ctx, dueSQL+` AND w.handler = $1 AND w.sequence_key = $2`, l.handler, l.key)
}

func (q *Queue) resumeAll(ctx context.Context) error { return q.bringForward(ctx, dueSQL) }

// bringForward puts jobs at the head of their queue. At its tail, all of their successors
// that are queued would come first, and have to wait in turn. It also revives a job that has
// been reported as a gap.
func (q *Queue) bringForward(ctx context.Context, due string, args ...any) error {
	ids, err := scanColumn[int64](ctx, q.db.pool(), due, args...)
	for n := 0; err == nil && n < len(ids); n++ {
		err = q.db.atomically(ctx, func(ctx context.Context, tx session) error {
			// A job that is running may be reporting a gap. Its row stays, for resumeAll to find.
			deleted, err := tx.exec(ctx, `DELETE FROM fxweave_waiting WHERE job_id = $1
				AND NOT EXISTS (SELECT 1 FROM river_job WHERE id = $1 AND state = 'running')`, ids[n])
			if deleted == 0 || err != nil {
				return err
			}
			var queue string
			found, err := scanOne(ctx, tx, q.db.bringForwardSQL(), []any{ids[n]}, &queue)
			if !found || err != nil {
				return err
			}
			return q.wake(ctx, tx, queue)
		})
	}
	return err
}
