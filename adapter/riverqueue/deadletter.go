package riverqueue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// DeadLetter is something that the queue has given up on. It is kept until it is replayed
// or discarded.
type DeadLetter struct {
	ID    int64
	Queue string

	// Messages is the message that could not be handled, or those of one transaction that
	// could not be published. Their Data is the envelope, byte for byte as it came. It is in a
	// [broker.Format] if it was to be published so, or could not be decoded.
	Messages []broker.Message

	// Listener is the durable name of the listener that failed, for an event.
	Listener string

	Attempts int
	Error    string // of the last attempt
	At       time.Time
}

// ErrNoDeadLetter is wrapped by the error for an id that is not, or no longer, a dead letter's.
var ErrNoDeadLetter = errors.New("riverqueue: no such dead letter")

// DeadLetters lists the dead letters by id. It reads a page at a time, and holds no
// connection in between, so the loop may call [Queue.Replay].
func (q *Queue) DeadLetters(ctx context.Context) iter.Seq2[DeadLetter, error] {
	return q.DeadLettersAfter(ctx, 0)
}

// DeadLettersAfter is [Queue.DeadLetters] for those whose ids are greater than id.
func (q *Queue) DeadLettersAfter(ctx context.Context, id int64) iter.Seq2[DeadLetter, error] {
	return func(yield func(DeadLetter, error) bool) {
		if !transaction.Active(ctx) { // which could keep River from recording them
			q.leases.awaitDeadLetters(ctx)
		}
		const pageSize = 100
		params := river.NewJobListParams().First(pageSize).Kinds(messageJob{}.Kind(), outboxJob{}.Kind()).
			States(rivertype.JobStateCancelled, rivertype.JobStateDiscarded).OrderBy(river.JobListOrderByID, river.SortOrderAsc).
			Where(`id > @first_after`, river.NamedArgs{"first_after": id})
		for {
			var page *river.JobListResult
			c, err := q.inserter(ctx)
			if err == nil {
				page, err = c.list(ctx, q.db.sessionOf(ctx), params)
			}
			if err != nil {
				yield(DeadLetter{}, fmt.Errorf("riverqueue: listing dead letters: %w", err))
				return
			}
			for _, job := range page.Jobs {
				if !yield(deadLetterOf(job), nil) {
					return
				}
			}
			if len(page.Jobs) < pageSize {
				return
			}
			params = params.After(page.LastCursor)
		}
	}
}

func deadLetterOf(job *rivertype.JobRow) DeadLetter {
	d := contentsOf(job)
	d.At = *job.FinalizedAt
	return d
}

// contentsOf reads a job in any state.
func contentsOf(job *rivertype.JobRow) DeadLetter {
	d := DeadLetter{ID: job.ID, Queue: job.Queue, Attempts: min(job.Attempt, job.MaxAttempts)}
	if n := len(job.Errors); n > 0 {
		d.Error = strings.TrimPrefix(job.Errors[n-1].Error, "JobCancelError: ")
	}
	var either struct {
		sealed
		Listener string        `json:"listener"`
		Foreign  *foreign      `json:"foreign"`
		Received blob          `json:"received"`
		Messages []publication `json:"messages"`
	}
	if err := json.Unmarshal(job.EncodedArgs, &either); err != nil {
		d.Messages = []broker.Message{{Data: job.EncodedArgs}} // a format of the future
		return d
	}
	if either.Received != nil {
		either.Envelope = either.Received
	}
	if either.Foreign != nil {
		d.Messages = []broker.Message{either.Foreign.message(either.Envelope)}
	} else if job.Kind == (messageJob{}).Kind() {
		d.Messages, d.Listener = []broker.Message{either.forBroker()}, either.Listener
	}
	for _, m := range progressOf(job).unsent(either.Messages) {
		d.Messages = append(d.Messages, m.forBroker())
	}
	return d
}

// Replay queues a dead letter again, with all its attempts. Like [Queue.Discard] and
// [Queue.SkipGap], it joins the transaction of ctx.
func (q *Queue) Replay(ctx context.Context, id int64) error {
	s, err := q.db.join(ctx)
	if err != nil {
		return err
	}
	var queue string
	if found, err := scanOne(ctx, s, q.db.replaySQL(), []any{id}, &queue); !found || err != nil {
		return deadLetterError(id, err)
	}
	return q.wakeFor(ctx, s, queue)
}

// Discard deletes a dead letter for good.
func (q *Queue) Discard(ctx context.Context, id int64) error {
	s, err := q.db.join(ctx)
	if err != nil {
		return err
	}
	c, err := q.inserter(ctx)
	if err != nil {
		return deadLetterError(id, err)
	}
	deleted, err := c.delete(ctx, s, river.NewJobDeleteManyParams().IDs(id).Kinds(messageJob{}.Kind(), outboxJob{}.Kind()).
		States(rivertype.JobStateCancelled, rivertype.JobStateDiscarded))
	if err != nil || len(deleted.Jobs) == 0 {
		return deadLetterError(id, err)
	}
	return nil
}

// deadLetterError explains why an operation on a dead letter failed. A nil error means that the dead letter
// does not exist.
func deadLetterError(id int64, err error) error {
	if err == nil {
		return fmt.Errorf("%w: %d: take an id from DeadLetters", ErrNoDeadLetter, id)
	}
	return fmt.Errorf("riverqueue: dead letter %d: %w", id, err)
}

// SkipGap gives up on the missing numbers that the dead letter id is waiting for. Its key
// goes on from the lowest number that is waiting. A missing message that comes after all
// becomes a dead letter.
func (q *Queue) SkipGap(ctx context.Context, id int64) error {
	s, err := q.db.join(ctx)
	if err != nil {
		return err
	}
	var l partition
	var next int64
	found, err := scanOne(ctx, s, `SELECT w.handler, w.sequence_key, min(other.number) FROM fxweave_waiting w
		JOIN fxweave_waiting other ON other.handler = w.handler AND other.sequence_key = w.sequence_key
		JOIN river_job kept ON kept.id = other.job_id AND kept.state <> 'completed'
		WHERE w.job_id IN (SELECT id FROM river_job WHERE id = $1 AND `+isDead+`) GROUP BY w.handler, w.sequence_key`,
		[]any{id}, &l.handler, &l.key, &next)
	if err == nil && !found {
		return fmt.Errorf("%w that is waiting at a gap: %d: take an id from DeadLetters", ErrNoDeadLetter, id)
	}
	if err == nil {
		_, err = l.advance(ctx, s, next-1)
	}
	if err != nil {
		return deadLetterError(id, err)
	}
	transaction.AfterCommit(ctx, func(ctx context.Context) error { return q.resume(ctx, l) })
	return nil
}
