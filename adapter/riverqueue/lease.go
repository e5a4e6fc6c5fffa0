package riverqueue

import (
	"context"
	"strconv"
	"strings"
	"sync"
)

// leases are the jobs that this process is running.
//
// River takes a running job for lost only when it is older than the longest that any job
// may take, and only the leader looks, twice a minute. Instead, every process keeps the
// attempted_at of its jobs fresh, and puts back any job whose attempted_at has gone stale.
type leases struct {
	mu   sync.Mutex
	held map[int64]int
}

func (l *leases) hold(id int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		l.held = map[int64]int{}
	}
	l.held[id]++
}

func (l *leases) release(id int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held[id]--; l.held[id] == 0 {
		delete(l.held, id)
	}
}

// list returns the ids as an SQL list. No job has the id 0, which keeps it from being empty.
func (l *leases) list() (ids string, some bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	all := []string{"0"}
	for id := range l.held {
		all = append(all, strconv.FormatInt(id, 10))
	}
	return "(" + strings.Join(all, ",") + ")", len(l.held) > 0
}

// keepLeases skips locked rows, which River is completing, so as not to deadlock with it.
func (q *Queue) keepLeases(ctx context.Context) error {
	pool := q.back.pool()
	if ids, some := q.leases.list(); some {
		if _, err := pool.exec(ctx, `UPDATE river_job SET attempted_at = `+q.db.now+` WHERE id IN (
			SELECT id FROM river_job WHERE state = 'running' AND id IN `+ids+` `+q.db.skipLocked+`)`); err != nil {
			return err
		}
	}
	ids, _ := q.leases.list()
	queues, err := scanColumn[string](ctx, pool, `UPDATE river_job SET state = 'available' WHERE id IN (
		SELECT id FROM river_job WHERE state = 'running' AND `+ourJobs+` AND attempted_at < `+q.db.secondsAgo+`
		AND id NOT IN `+ids+` `+q.db.skipLocked+`) RETURNING queue`, q.config.RedeliverAfter.Seconds())
	for _, queue := range queues {
		q.waker.add(queue)
	}
	if len(queues) > 0 {
		q.config.Logger.WarnContext(ctx, "riverqueue: took back messages from a process that has stopped answering", "count", len(queues))
	}
	return err
}
