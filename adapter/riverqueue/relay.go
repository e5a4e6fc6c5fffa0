package riverqueue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/adapter/broker"
)

// startRelays also starts the periodic tasks, which must outlast the workers.
func (q *Queue) startRelays(ctx context.Context) (err error) {
	if _, err := q.planned(); err != nil {
		return err
	}
	if q.bookkeeping, err = q.db.forBookkeeping(); err != nil {
		return err
	}
	q.background = newGoroutineGroup()
	defer func() {
		if err != nil {
			q.stopChores()
		}
	}()
	if err := q.listenForBroadcasts(ctx); err != nil {
		return fmt.Errorf("riverqueue: listening for broadcasts: %w", err)
	}
	if err := q.reportBacklog(); err != nil {
		return err
	}
	if q.relays, err = q.startClient(ctx, q.riverConfig(q.relayQueues())); err != nil {
		return err
	}
	q.notifier.running.Store(true)
	q.background.run(q.runNotifier)
	q.runPeriodically("renewing leases", q.config.RedeliverAfter/renewalsPerTerm, q.keepLeases)
	q.runPeriodically("resuming sequences", q.config.RedeliverAfter, q.resumeAll)
	q.runPeriodically("pruning the inbox", min(q.config.InboxRetention/2, time.Hour), q.pruneInbox)
	stranded := &strandedQueues{Queue: q, reported: map[string]int64{}}
	q.runPeriodically("looking for stranded messages", max(q.config.RedeliverAfter, 2*q.config.PollInterval), stranded.look)
	q.running.Store(q.bookkeeping)
	return nil
}

func (q *Queue) relayQueues() map[string]river.QueueConfig {
	queues := map[string]river.QueueConfig{broadcastQueue: {MaxWorkers: q.config.Workers}}
	for name := range q.brokers {
		queues[outboxQueue(name)] = river.QueueConfig{MaxWorkers: q.config.Workers}
	}
	return queues
}

func (q *Queue) stopChores() {
	if q.workersHalted != nil { // a stop that is short of time goes on without them, but they need their leases and the pool
		<-q.workersHalted
	}
	q.background.stop()
	if q.bookkeeping != q.db {
		q.bookkeeping.postgres.Close()
	}
}

// flushTime bounds the wait for the outbox when stopping. What is left stays staged.
const flushTime = 2 * time.Second

func (q *Queue) stopRelays(ctx context.Context) error {
	q.running.Store(nil)
	defer q.stopChores()
	flush, cancel := context.WithTimeout(ctx, flushTime)
	defer cancel()
	for q.outboxIsBusy(flush) && pause(flush, 20*time.Millisecond) {
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), flushTime)
	defer cancel()
	if err := q.relays.StopAndCancel(grace); err != nil {
		return fmt.Errorf("riverqueue: stopping the relays: %w", err)
	}
	return nil
}

// outboxIsBusy reports whether a job that this process may have staged is still due.
func (q *Queue) outboxIsBusy(ctx context.Context) bool {
	last := q.lastOutbox.Load()
	if last == 0 {
		return false
	}
	due, err := q.relays.list(ctx, q.bookkeeping.pool(), river.NewJobListParams().First(1).Kinds(outboxJob{}.Kind()).
		States(rivertype.JobStateAvailable, rivertype.JobStateRunning).Where(`id <= @last AND scheduled_at <= `+q.db.now, river.NamedArgs{"last": last}))
	return err == nil && len(due.Jobs) > 0
}

// progress is what an outbox job keeps in River's metadata between attempts.
type progress struct {
	Sent map[string]int `json:"fxweave_sent"` // how many of its messages each broker has
}

func progressOf(job *rivertype.JobRow) progress {
	var p progress
	if json.Unmarshal(job.Metadata, &p) != nil || p.Sent == nil {
		p.Sent = map[string]int{} // to send again is safe
	}
	return p
}

// unsent returns the messages that the job has yet to publish.
func (p progress) unsent(all []publication) (unsent []publication) {
	seen := map[string]int{}
	for _, m := range all {
		if seen[m.Broker]++; seen[m.Broker] > p.Sent[m.Broker] {
			unsent = append(unsent, m)
		}
	}
	return unsent
}

// relay publishes the messages of one transaction, and then lets its broadcasts out.
func (q *Queue) relay(ctx context.Context, job *river.Job[outboxJob], a *attempt) error {
	if err := a.freeKey(ctx, q.db.pool()); err != nil {
		return err
	}
	p, failed := progressOf(job.JobRow), map[string]bool{}
	var refusal, outage error
	for _, m := range p.unsent(job.Args.Messages) {
		if failed[m.Broker] {
			continue
		}
		switch err := q.publish(ctx, m); {
		case err == nil:
			p.Sent[m.Broker]++
		case errors.Is(err, broker.ErrUnavailable):
			failed[m.Broker], outage = true, err
		default:
			failed[m.Broker], refusal = true, errors.Join(refusal, err)
		}
	}
	if len(failed) == 0 && len(job.Args.Broadcasts) == 0 {
		return nil
	}
	if err := errors.Join(refusal, river.MetadataSet(ctx, "fxweave_sent", p.Sent)); err != nil {
		return err
	}
	if outage != nil {
		q.config.Logger.WarnContext(ctx, "riverqueue: the outbox is waiting for a broker", "error", outage, "job", job.ID)
		return postponed(time.Second)
	}
	return q.letOut(ctx, job)
}

func (q *Queue) publish(ctx context.Context, m publication) error {
	b := q.brokers[m.Broker]
	if b == nil {
		return fmt.Errorf("this process has no broker named %q: give every process the same brokers", m.Broker)
	}
	if err := q.sendToBroker(ctx, b, m); err != nil {
		return fmt.Errorf("publishing %s %s: %w", m.Name, m.ID, err)
	}
	q.tracked.published(m)
	return nil
}

func (q *Queue) letOut(ctx context.Context, job *river.Job[outboxJob]) error {
	for _, id := range job.Args.After {
		if id >= job.ID { // SQLite reuses the id of a job whose commit failed
			continue
		}
		earlier, err := q.job(ctx, id)
		switch {
		case errors.Is(err, river.ErrNotFound): // it was rolled back, or is long done
		case err != nil:
			return err
		case earlier.State == rivertype.JobStateCancelled || earlier.State == rivertype.JobStateDiscarded:
			return fmt.Errorf("its broadcasts follow the messages of the dead letter %d: replay that", id)
		case earlier.State != rivertype.JobStateCompleted:
			return postponed(min(time.Since(job.CreatedAt).Abs()/2, 5*time.Second))
		}
	}
	if err := q.announce(ctx, job.ID); err != nil {
		return fmt.Errorf("announcing a broadcast: %w", err)
	}
	q.notifySubscribers(ctx, job.Args.Broadcasts)
	return nil
}
