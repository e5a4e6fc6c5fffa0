package riverqueue

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

// A broadcast reaches the other processes as a notice that names its job, which they then
// read. On PostgreSQL the notice is a NOTIFY, and on SQLite a row that they poll for.
const (
	noticeFormat = "1 %s %d" // version, node, job

	// A channel belongs to the whole database, so its name has the schema in it.
	channelSQL = `'fxweave_' || md5(current_schema())`

	noticePoll = 50 * time.Millisecond
	noticeLife = time.Minute
)

type subscribers struct {
	mu  sync.Mutex
	all []func([]byte)
}

func (s *subscribers) list() []func([]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.all
}

// OnBroadcast subscribes fn to the broadcasts of all processes. Call it before the queue
// starts. fn may be called from several goroutines, and must not block.
func (q *Queue) OnBroadcast(fn func(payload []byte)) {
	q.subscribers.mu.Lock()
	defer q.subscribers.mu.Unlock()
	q.subscribers.all = append(q.subscribers.all, fn)
}

func (q *Queue) notifySubscribers(ctx context.Context, payloads []blob) {
	for _, fn := range q.subscribers.list() {
		for _, payload := range payloads {
			if err := catchPanicOrGoexit(func() error { fn(slices.Clone(payload)); return nil }); err != nil {
				q.config.Logger.ErrorContext(ctx, "riverqueue: a subscriber to broadcasts failed", errorAttrs(err)...)
			}
		}
	}
}

func (q *Queue) announce(ctx context.Context, job int64) error {
	notice := fmt.Sprintf(noticeFormat, q.node, job)
	if q.db.postgres != nil {
		_, err := q.bookkeeping.pool().exec(ctx, `SELECT pg_notify(`+channelSQL+`, $1)`, notice)
		return err
	}
	// The newest row is never deleted, so positions only grow.
	return q.db.atomically(ctx, func(ctx context.Context, tx session) error {
		now := time.Now()
		_, err := tx.exec(ctx, `INSERT INTO fxweave_broadcast (position, notice, created_at)
			SELECT coalesce(max(position), 0) + 1, $1, $2 FROM fxweave_broadcast`, notice, now.UnixMilli())
		if err == nil {
			_, err = tx.exec(ctx, `DELETE FROM fxweave_broadcast WHERE position < (
				SELECT position FROM fxweave_broadcast WHERE created_at >= $1 ORDER BY position LIMIT 1)`, now.Add(-noticeLife).UnixMilli())
		}
		return err
	})
}

func (q *Queue) hear(ctx context.Context, notice string) {
	err := func() error {
		var node string
		var id int64
		if _, err := fmt.Sscanf(notice, noticeFormat, &node, &id); err != nil || node == q.node {
			return err
		}
		row, err := q.job(ctx, id)
		if err != nil {
			return err
		}
		var job outboxJob
		if err := json.Unmarshal(row.EncodedArgs, &job); err != nil {
			return err
		}
		q.notifySubscribers(ctx, job.Broadcasts)
		return nil
	}()
	if err != nil && ctx.Err() == nil {
		q.config.Logger.WarnContext(ctx, "riverqueue: missed a broadcast", "notice", notice, "error", err)
	}
}

// listenForBroadcasts returns once LISTEN has taken effect.
func (q *Queue) listenForBroadcasts(ctx context.Context) error {
	switch {
	case len(q.subscribers.list()) == 0:
		return nil
	case q.db.postgres == nil:
		return q.pollNotices(ctx)
	}
	conn, err := q.listen(ctx)
	if err != nil {
		return err
	}
	q.runPeriodically("listening for broadcasts", time.Second, func(ctx context.Context) (err error) {
		if conn == nil {
			if conn, err = q.listen(ctx); err != nil {
				return err
			}
		}
		defer func() { hangUp(conn); conn = nil }()
		for err == nil {
			err = q.awaitNotice(ctx, conn)
		}
		return err
	})
	return nil
}

func (q *Queue) listen(ctx context.Context) (*pgx.Conn, error) {
	ctx, cancel := withDeadline(ctx, q.bookkeeping.deadline)
	defer cancel()
	pooled, err := q.bookkeeping.postgres.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	conn := pooled.Hijack()
	var channel string
	if err = conn.QueryRow(ctx, `SELECT `+channelSQL).Scan(&channel); err == nil {
		_, err = conn.Exec(ctx, `LISTEN `+pgx.Identifier{channel}.Sanitize())
	}
	if err != nil {
		hangUp(conn)
		return nil, err
	}
	return conn, nil
}

// awaitNotice pings after a silence, since a connection can die without a word.
func (q *Queue) awaitNotice(ctx context.Context, conn *pgx.Conn) error {
	const silence = 10 * time.Second
	wait, cancel := context.WithTimeout(ctx, silence)
	defer cancel()
	n, err := conn.WaitForNotification(wait)
	switch {
	case err == nil:
		q.hear(ctx, n.Payload)
	case wait.Err() != nil && ctx.Err() == nil:
		ping, cancel := context.WithTimeout(ctx, silence)
		defer cancel()
		return conn.Ping(ping)
	}
	return err
}

func hangUp(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = conn.Close(ctx) // the socket is closed whatever the server says
}

// pollNotices relies on SQLite having one writer, so that rows appear in order.
func (q *Queue) pollNotices(ctx context.Context) error {
	var position int64
	if _, err := scanOne(ctx, q.db.pool(), `SELECT coalesce(max(position), 0) FROM fxweave_broadcast`, nil, &position); err != nil {
		return err
	}
	q.runPeriodically("polling for broadcasts", noticePoll, func(ctx context.Context) error {
		var notices []string
		var notice string
		err := q.db.pool().scan(ctx, `SELECT position, notice FROM fxweave_broadcast WHERE position > $1 ORDER BY position`,
			[]any{position}, []any{&position, &notice}, func() { notices = append(notices, notice) })
		for _, notice := range notices {
			q.hear(ctx, notice)
		}
		return err
	})
	return nil
}
