package riverqueue

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// leases are the jobs that this process is running, or whose outcomes River has yet to record.
//
// River takes a running job for lost only when it is older than the longest that any job
// may take, and only the leader looks, twice a minute. Instead, every process keeps the
// attempted_at of its jobs fresh, and puts back any job whose attempted_at has gone stale.
type leases struct {
	mu         sync.Mutex
	running    map[int64]int
	unrecorded map[int64]attemptEnd

	// Since when, and when last, the database has kept a renewal waiting. Only keepLeases uses them.
	stalledSince, lastStall time.Time
}

// attemptEnd is how an attempt ended.
type attemptEnd struct {
	at   time.Time
	dead bool // as a dead letter
}

// mostRedeliveryWaits caps, in multiples of RedeliverAfter, how long a lease is kept without a renewal
// or a recorded outcome.
const mostRedeliveryWaits = 10

func newLeases() *leases {
	return &leases{running: map[int64]int{}, unrecorded: map[int64]attemptEnd{}}
}

func (l *leases) began(id int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running[id]++
}

func (l *leases) ended(id int64, dead bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.running[id]--; l.running[id] == 0 {
		delete(l.running, id)
	}
	l.unrecorded[id] = attemptEnd{time.Now(), dead}
}

func (l *leases) recorded(id int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.unrecorded, id)
}

// awaitDeadLetters waits for River to record those that this process has made so far, which
// takes it up to 250 ms.
func (l *leases) awaitDeadLetters(ctx context.Context) {
	began := time.Now()
	pending := func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, e := range l.unrecorded {
			if e.dead && e.at.Before(began) && time.Since(e.at) < 2*time.Second {
				return true
			}
		}
		return false
	}
	for pending() && pause(ctx, 10*time.Millisecond) {
	}
}

// held forgets the outcomes that River has given up on, or did not announce.
func (l *leases) held(term time.Duration) []int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.unrecorded, func(_ int64, e attemptEnd) bool { return time.Since(e.at) > mostRedeliveryWaits*term })
	return slices.AppendSeq(slices.Collect(maps.Keys(l.running)), maps.Keys(l.unrecorded))
}

// expiryAge returns the age at which a lease counts as expired. began and failed describe the last renewal.
//
// An outage, or a long transaction on SQLite, keeps every process from renewing its leases. So such time is
// added to the age, until the database has been prompt for a whole term.
func (l *leases) expiryAge(term time.Duration, began time.Time, failed bool) time.Duration {
	switch now := time.Now(); {
	case failed || now.Sub(began) > term/renewalsPerTerm:
		if l.lastStall = now; l.stalledSince.IsZero() {
			l.stalledSince = began
		}
	case now.Sub(l.lastStall) > term:
		l.stalledSince = time.Time{}
		return term
	}
	return min(term+time.Since(l.stalledSince), mostRedeliveryWaits*term)
}

const renewalsPerTerm = 5

func (q *Queue) keepLeases(ctx context.Context) error {
	term, began := q.config.RedeliverAfter, time.Now()
	if q.db.postgres != nil { // one silent connection must not cost the leases
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, min(max(term/3, 2*time.Second), bookkeepingDeadline))
		defer cancel()
	}
	pool := q.bookkeeping.pool()
	var id int64
	var seconds float64
	ages := map[int64]float64{}
	_, err := pool.exec(ctx, q.db.renewSQL(q.leases.held(term))) // even of none, to see whether writes get through
	if err == nil {
		err = pool.scan(ctx, q.db.staleSQL(), []any{term.Seconds()}, []any{&id, &seconds}, func() { ages[id] = seconds })
	}
	allowed := q.leases.expiryAge(term, began, err != nil).Seconds()
	maps.DeleteFunc(ages, func(_ int64, age float64) bool { return age <= allowed })
	for _, id := range q.leases.held(term) {
		delete(ages, id)
	}
	if len(ages) == 0 || err != nil {
		return err
	}
	queues, err := scanColumn[string](ctx, pool, q.db.takeBackSQL(slices.Collect(maps.Keys(ages))), allowed)
	for _, queue := range queues {
		q.notifier.add(queue)
	}
	if len(queues) > 0 {
		q.config.Logger.WarnContext(ctx, "riverqueue: took back messages from a process that has stopped answering", "count", len(queues))
	}
	return err
}
