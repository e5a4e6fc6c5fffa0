package riverqueue

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// Backlog is what one queue holds, for all the processes that share the database.
type Backlog struct {
	// Queue is as in [DeadLetter]. The queues whose names begin with "fxweave-" are not those of handlers.
	Queue string

	// Outbox is set for the queues of what is published or broadcast. They count
	// transactions, since all that one sends is stored together.
	Outbox bool

	// Waiting are due, and have no worker yet. Delayed are not due yet, or wait for their next attempt.
	Waiting, Running, Delayed, DeadLetters int64

	// Oldest is the age of the oldest message that is neither finished nor dead, counted from
	// when it was first due. A failed attempt does not start the count again, but [Later] does.
	Oldest time.Duration

	// Estimated is set if a count is above 10,000. That count then comes from a sample,
	// and Oldest from the messages that are next in line.
	Estimated bool
}

// These two bound the rows that one count reads.
const (
	exactUpTo  = 10_000
	sampleSize = 600 // of each range of ids
)

// Backlog returns the queues of this process, and any other that holds something, by name. Its cost
// barely grows with the number of messages. It joins the transaction of ctx.
func (q *Queue) Backlog(ctx context.Context) ([]Backlog, error) {
	ctx, cancel := withDeadline(ctx, q.db.deadline)
	defer cancel()
	return q.backlog(ctx, q.db.sessionOf(ctx))
}

func (q *Queue) backlog(ctx context.Context, s session) ([]Backlog, error) {
	c, err := q.planned()
	if err != nil {
		return nil, err
	}
	counter := jobCounter{s, q.db.dialect, map[string]*Backlog{}}
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(c.queues)), maps.Keys(q.relayQueues())) {
		counter.of(name)
	}
	if err := counter.countAll(ctx); err != nil {
		return nil, fmt.Errorf("riverqueue: reading the backlog: %w", err)
	}
	var all []Backlog
	for _, name := range slices.Sorted(maps.Keys(counter.queues)) {
		all = append(all, *counter.queues[name])
	}
	return all, nil
}

type jobCounter struct {
	session
	dialect
	queues map[string]*Backlog
}

func (c jobCounter) of(queue string) *Backlog {
	if c.queues[queue] == nil {
		c.queues[queue] = &Backlog{Queue: queue, Outbox: queue == broadcastQueue || strings.HasPrefix(queue, outboxQueue(""))}
	}
	return c.queues[queue]
}

func (c jobCounter) countAll(ctx context.Context) error {
	waiting := func(b *Backlog) *int64 { return &b.Waiting }
	running := func(b *Backlog) *int64 { return &b.Running }
	delayed := func(b *Backlog) *int64 { return &b.Delayed }
	dead := func(b *Backlog) *int64 { return &b.DeadLetters }
	due, notDue := c.dueWhere("<="), c.dueWhere(">")
	for _, part := range []struct {
		state, and string
		count      func(*Backlog) *int64
	}{
		{"available", due, waiting}, {"scheduled", due, waiting}, {"retryable", due, waiting},
		{"available", notDue, delayed}, {"scheduled", notDue, delayed}, {"retryable", notDue, delayed},
		{"running", "", running}, {"cancelled", "", dead}, {"discarded", "", dead},
	} {
		for queue := ""; ; {
			found, err := scanOne(ctx, c, nextQueueSQL(part.state), []any{queue}, &queue)
			if found && err == nil {
				err = c.count(ctx, queue, `state = '`+part.state+`' AND queue = $1`+part.and, part.count)
			}
			if err != nil {
				return err
			} else if !found {
				break
			}
		}
	}
	return nil
}

// count adds the jobs of a queue that meet a condition to one field of its backlog.
func (c jobCounter) count(ctx context.Context, queue, where string, field func(*Backlog) *int64) error {
	var read, ours int64
	var age float64
	_, err := scanOne(ctx, c, c.countSQL(where), []any{queue}, &read, &ours, &age)
	if read > exactUpTo && err == nil {
		var estimate int64
		estimate, err = c.estimate(ctx, queue, where)
		ours = max(ours, estimate)
	}
	if ours == 0 || err != nil {
		return err
	}
	b := c.of(queue)
	*field(b) += ours
	b.Oldest = max(b.Oldest, time.Duration(age*float64(time.Second)))
	b.Estimated = b.Estimated || read > exactUpTo
	return nil
}

// estimate samples ranges of ids that double in width from the newest back, so that one old job does not thin out
// the sample. PostgreSQL's own estimates would lag behind a burst, which is when the figure matters, and SQLite has none.
func (c jobCounter) estimate(ctx context.Context, queue, where string) (int64, error) {
	var lowest, highest, hits int64
	_, err := scanOne(ctx, c, idRangeSQL, nil, &lowest, &highest)
	var total float64
	ids := make([]int64, sampleSize)
	for end := highest + 1; end > lowest && err == nil; {
		start := max(lowest, end-max(exactUpTo, highest+1-end))
		step := float64(end-start) / sampleSize
		for n := range ids { // at random within each step, since queues may take ids in turn
			ids[n] = start + int64((float64(n)+rand.Float64())*step) //nolint:gosec // a sample
		}
		_, err = scanOne(ctx, c, sampleSQL(where, ids), []any{queue}, &hits)
		total, end = total+float64(hits)*max(step, 1), start
	}
	return int64(total), err
}
