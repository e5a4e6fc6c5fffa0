package riverqueue

import (
	"context"
	"time"

	"github.com/riverqueue/river"
)

// River's periodic jobs live in the memory of the leader, so ticks are lost whenever that
// changes. Here every process tries each tick, and the one that moves the schedule's row
// forward queues the message in the same transaction.

func (q *Queue) keepSchedule(ctx context.Context, s Schedule) {
	next, _ := s.ticks() // New has checked it
	last := time.Now()
	q.persist(ctx, s, next(last), func() error { return q.catchUp(ctx, s, next, last) })
	for tick := next(last); !tick.IsZero(); tick = next(last) {
		// Timers do not follow the wall clock, so a long wait is taken in parts.
		for time.Now().Before(tick) && pause(ctx, min(time.Until(tick), time.Minute)) {
		}
		if ctx.Err() != nil {
			return
		}
		if last = latest(next, tick, time.Now()); !last.Equal(tick) {
			q.config.Logger.WarnContext(ctx, "riverqueue: this process fell behind a schedule, and skips to its latest tick",
				"schedule", s.Name, "from", tick, "to", last)
		}
		q.persist(ctx, s, next(last), func() error { return q.fire(ctx, s, last) })
	}
}

// latest returns the last tick up to now, given one that is not after it.
func latest(next func(time.Time) time.Time, tick, now time.Time) time.Time {
	for following := next(tick); !following.IsZero() && !following.After(now); following = next(tick) {
		tick = following
	}
	return tick
}

// persist tries fn each second, until it succeeds or the following tick is due.
func (q *Queue) persist(ctx context.Context, s Schedule, following time.Time, fn func() error) {
	for going := true; going; going = time.Until(following) > time.Second && pause(ctx, time.Second) {
		err := fn()
		if err == nil || ctx.Err() != nil {
			return
		}
		q.config.Logger.ErrorContext(ctx, "riverqueue: a schedule could not record its tick", "schedule", s.Name, "error", err)
	}
}

// catchUp also gives a new schedule its row, from which downtime is reckoned.
func (q *Queue) catchUp(ctx context.Context, s Schedule, next func(time.Time) time.Time, now time.Time) error {
	var stored int64
	_, err := scanOne(ctx, q.db.pool(), `INSERT INTO fxweave_schedule (name, last_tick) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING last_tick`, []any{storable(s.Name), now.UnixMilli()}, &stored)
	missed := next(time.UnixMilli(stored))
	if err != nil || !s.CatchUp || missed.IsZero() || missed.After(now) {
		return err
	}
	if s.Every > 0 {
		missed = next(now.Add(-s.Every)) // there may be millions
	}
	return q.fire(ctx, s, latest(next, missed, now))
}

func (q *Queue) jobOfTick(ctx context.Context, s Schedule, tick time.Time) (river.InsertManyParams, error) {
	message, err := q.seal(ctx, "", s.Message)
	return messageJob{sealed: message, Tick: tick}.unrouted(q.catalog.Load().targets[message.Name], 0), err
}

func (q *Queue) fire(ctx context.Context, s Schedule, tick time.Time) error {
	job, err := q.jobOfTick(ctx, s, tick)
	if err != nil {
		return err
	}
	return q.bookkeeping.atomically(ctx, func(ctx context.Context, tx session) error {
		moved, err := tx.exec(ctx, `INSERT INTO fxweave_schedule (name, last_tick) VALUES ($1, $2)
			ON CONFLICT (name) DO UPDATE SET last_tick = excluded.last_tick WHERE fxweave_schedule.last_tick < excluded.last_tick`,
			storable(s.Name), tick.UnixMilli())
		if moved == 0 || err != nil {
			return err
		}
		if _, err := q.relays.insert(ctx, tx, []river.InsertManyParams{job}); err != nil {
			return err
		}
		return q.wake(ctx, tx, job.InsertOpts.Queue)
	})
}
