package riverqueue

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/internal/adapter/tracking"
)

// Track exists for package queuetest, which says what it changes. It must be called before the queue starts.
func (q *Queue) Track() tracking.Queue {
	if q.tracked == nil {
		q.config.FetchCooldown, q.config.PollInterval = 5*time.Millisecond, 25*time.Millisecond
		q.tracked = &tracked{
			queue: q, running: map[*string]bool{}, values: map[string]any{}, sent: map[delivered]bool{}, ticks: map[string]time.Time{},
		}
	}
	return q.tracked
}

// tracked is what a queue under test knows beyond its tables. Its unexported methods do nothing if it is nil.
type tracked struct {
	queue *Queue

	mu       sync.Mutex
	activity int
	running  map[*string]bool
	values   map[string]any     // the messages that were staged for a broker, by id
	accepted []any              // for TakePublished
	sent     map[delivered]bool // to a topic that this process consumes; true once it has come back
	ticks    map[string]time.Time
}

type delivered struct {
	topic
	id string
}

// begin notes work that may outlast its job, as an after-commit hook does, or that has no job.
func (t *tracked) begin(what slog.LogValuer) (end func()) {
	if t == nil {
		return func() {}
	}
	text := fmt.Sprint("an attempt at ", what.LogValue())
	t.change(func() { t.running[&text] = true })
	return func() { t.change(func() { delete(t.running, &text) }) }
}

func (t *tracked) change(fn func()) {
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.activity++
		fn()
	}
}

func (t *tracked) staged(id string, m any) { t.change(func() { t.values[id] = m }) }

func (t *tracked) received(from topic, id string) {
	t.change(func() { t.sent[delivered{from, id}] = true })
}

func (t *tracked) published(p publication) {
	t.change(func() {
		t.accepted = append(t.accepted, t.valueOf(p))
		if d := (delivered{topic{p.Broker, p.Name}, p.ID}); t.queue.catalog.Load().subscriptions[d.topic] != nil && !t.sent[d] {
			t.sent[d] = false
		}
	})
}

// valueOf needs the lock.
func (t *tracked) valueOf(p publication) any {
	if m, ok := t.values[p.ID]; ok {
		return m
	}
	return p.forBroker() // another process has staged it
}

func (t *tracked) TakePublished() (all []any) {
	t.change(func() { all, t.accepted = t.accepted, nil })
	return all
}

func (t *tracked) Pending(ctx context.Context) (pending []string, activity int, _ error) {
	for name, b := range t.queue.brokers {
		if holder, ok := b.(interface{ Pending() []broker.Message }); ok { // brokertest.Memory
			for _, m := range holder.Pending() {
				pending = append(pending, fmt.Sprintf("%s %q, which the broker %q holds", m.Name, m.ID, name))
			}
		}
	}
	const listed = 20
	jobs, err := t.jobs(ctx, `NOT `+t.queue.db.isDelayed(), listed)
	for _, job := range jobs {
		pending = append(pending, describe(job))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for text := range t.running {
		pending = append(pending, *text)
	}
	for d, back := range t.sent {
		if !back {
			pending = append(pending, fmt.Sprintf("%s %q, which has yet to come back from the broker %q", d.name, d.id, d.broker))
		}
	}
	return pending, t.activity, err
}

func (t *tracked) jobs(ctx context.Context, where string, most int) ([]*rivertype.JobRow, error) {
	c, err := t.queue.inserter(ctx)
	if err != nil {
		return nil, err
	}
	page, err := c.list(ctx, t.queue.db.pool(), river.NewJobListParams().First(most).Kinds(messageJob{}.Kind(), outboxJob{}.Kind()).
		States(rivertype.JobStateAvailable, rivertype.JobStateRetryable, rivertype.JobStateRunning, rivertype.JobStateScheduled).Where(where))
	if err != nil {
		return nil, err
	}
	return page.Jobs, nil
}

func describe(job *rivertype.JobRow) string {
	d, names := contentsOf(job), []string{}
	for _, m := range d.Messages {
		names = append(names, m.Name)
	}
	text := fmt.Sprintf("%q, %s in the queue %q, at attempt %d", names, job.State, job.Queue, job.Attempt)
	if d.Listener != "" {
		text += ", for " + d.Listener
	}
	if snoozes := metadataOf(job).Snoozes; snoozes > 0 {
		text += fmt.Sprintf(", put off %d times, as by a rate limit or an open breaker", snoozes)
	}
	if d.Error != "" {
		text += ", after: " + d.Error
	}
	return text
}

func (t *tracked) Delayed(ctx context.Context) (all []any, _ error) {
	const riversMost = 10_000
	jobs, err := t.jobs(ctx, t.queue.db.isDelayed()+` AND `+isNotEarly, riversMost)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, job := range jobs {
		var either struct {
			sealed
			Messages []publication `json:"messages"`
		}
		if err := json.Unmarshal(job.EncodedArgs, &either); err != nil {
			return nil, err
		}
		for _, p := range either.Messages {
			all = append(all, t.valueOf(p))
		}
		if o, err := t.queue.open(either.sealed); err == nil {
			all = append(all, o.message)
		} else if len(either.Messages) == 0 {
			all = append(all, either.forBroker())
		}
	}
	return all, err
}

func (t *tracked) Release(ctx context.Context) error {
	_, err := t.queue.db.pool().exec(ctx, t.queue.db.releaseSQL())
	return err
}

func (t *tracked) Tick(ctx context.Context, name string) error {
	schedules := map[string]Schedule{}
	for _, s := range t.queue.config.Schedules {
		schedules[s.Name] = s
	}
	s, ok := schedules[name]
	if !ok {
		return fmt.Errorf("there is no schedule named %q: use one of %q", name, slices.Sorted(maps.Keys(schedules)))
	}
	next, _ := s.ticks() // New has checked it
	var tick time.Time
	t.change(func() {
		tick = next(slices.MaxFunc([]time.Time{time.Now(), t.ticks[name]}, time.Time.Compare))
		t.ticks[name] = tick
	})
	job, err := t.queue.jobOfTick(ctx, s, tick)
	if err != nil {
		return err
	}
	return t.queue.stage(ctx, job)
}
