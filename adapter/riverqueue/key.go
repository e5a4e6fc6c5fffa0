package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// A message with a key is one of River's unique jobs. River counts a running job as a duplicate too.
// But that one may have read its data already, or may be queueing its own successor. So a new
// message takes the key from a running one.

// storedKey keeps apart the keys of different messages, tenants and brokers. broker is nil for a queued message.
func storedKey(ctx context.Context, name, key string, broker *string) string {
	if key == "" {
		return ""
	}
	tenant, _ := message.Header(ctx, delivery.TenantHeader)
	parts := []string{name, tenant, key}
	if broker != nil {
		parts = append(parts, *broker)
	}
	return "v1:" + digest(fmt.Appendf(nil, "%+q", parts))
}

// unique makes a job unique by the fields of its arguments that are tagged so, unless key is empty.
func unique(job river.InsertManyParams, key string) river.InsertManyParams {
	if key != "" {
		job.InsertOpts.UniqueOpts = river.UniqueOpts{ByArgs: true, ByState: []rivertype.JobState{
			rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRetryable, rivertype.JobStateRunning, rivertype.JobStateScheduled,
		}}
	}
	return job
}

// takeKeys inserts those of the jobs again that were skipped for a running one, and updates their results.
func takeKeys(ctx context.Context, c client, s session, jobs []river.InsertManyParams, results []*rivertype.JobInsertResult) error {
	for n := range results {
		for results[n].UniqueSkippedAsDuplicate && results[n].Job.State == rivertype.JobStateRunning {
			if _, err := s.exec(ctx, dropKeySQL, results[n].Job.ID); err != nil {
				return err
			}
			again, err := c.insert(ctx, s, jobs[n:n+1])
			if err != nil {
				return err
			}
			results[n] = again[0]
		}
	}
	return nil
}

// Cancel deletes the message that was queued or published with key, in the transaction of ctx. m is any value
// of its type. Cancel reports false if no such message is pending: it may be running, finished or dead.
func (q *Queue) Cancel(ctx context.Context, m message.Named, key string) (cancelled bool, _ error) {
	probes, err := q.probesFor(ctx, m, key)
	if err != nil {
		return false, err
	}
	s, err := q.db.join(ctx)
	if err != nil {
		return false, err
	}
	c, err := q.inserter(ctx)
	cancel := func(ctx context.Context, tx session) (err error) {
		cancelled, err = deleteByKey(ctx, c, tx, probes)
		return err
	}
	switch {
	case err != nil:
	case transaction.Active(ctx):
		err = cancel(ctx, s)
	default:
		err = q.db.atomically(ctx, cancel)
	}
	if err != nil {
		return false, fmt.Errorf("riverqueue: cancelling a %T: %w", m, err)
	}
	return cancelled, nil
}

// probesFor returns a job for each form in which a message with key can be stored.
func (q *Queue) probesFor(ctx context.Context, m message.Named, key string) ([]river.InsertManyParams, error) {
	c, err := q.planned()
	switch {
	case err != nil:
		return nil, err
	case m == nil || key == "":
		return nil, errors.New("riverqueue: Cancel needs a value of the message's type, and its key: pass both")
	}
	name, err := q.names.of(reflect.TypeOf(m))
	if err != nil {
		return nil, fmt.Errorf("riverqueue: %w", err)
	}
	const never = 24 * time.Hour
	j := messageJob{Key: storedKey(ctx, name, key, nil)}
	probes := []river.InsertManyParams{j.in(unroutedQueue, never)}
	for _, t := range c.targets[name] {
		if t.listener() != "" {
			probes = append(probes, j.to(t, never))
		}
	}
	for _, broker := range q.config.Brokers {
		probes = append(probes, outboxJob{Key: storedKey(ctx, name, key, new(broker.Name()))}.in(broadcastQueue, never))
	}
	return probes, nil
}

// deleteByKey inserts the probes and deletes what comes back, which is the probe or the job that has its key.
// That is the only way to look up a unique job through River's index, and it locks the job against workers.
func deleteByKey(ctx context.Context, c client, tx session, probes []river.InsertManyParams) (found bool, _ error) {
	results, err := c.insert(ctx, tx, probes)
	if err != nil {
		return false, err
	}
	var ids []int64
	for _, r := range results {
		if r.Job.State != rivertype.JobStateRunning {
			ids, found = append(ids, r.Job.ID), found || r.UniqueSkippedAsDuplicate
		}
	}
	if len(ids) > 0 {
		_, err = tx.exec(ctx, deleteSQL(ids))
	}
	return found, err
}
