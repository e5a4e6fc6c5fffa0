package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/adapter/delivery"
	"github.com/fxweave/fxweave/message"
)

// A message with a key is one of River's unique jobs. River counts a running job as a duplicate too, and locks
// its row for whoever inserts the key again. But a running handler may have read its data already, and may need
// a lock that the inserter holds. So a worker frees the key before the work, and takes it again for a retry.
// Whatever job has a key is thus not being worked on, whichever state River gives it.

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

// keyLocks has a *sync.Mutex for each transaction of a call tree.
type keyLocks struct{ sync.Map }

// lockKeys makes the goroutines that share a transaction use keys in turn. The database does not keep
// them apart, so one would take the probe of another's Cancel for a pending message.
func (q *Queue) lockKeys(ctx context.Context) (unlock func()) {
	tx, shared := transaction.Current(ctx, q.db.manager)
	locks := interceptor.TreeValue[keyLocks](ctx)
	if !shared || locks == nil {
		return func() {}
	}
	stored, _ := locks.LoadOrStore(tx, new(sync.Mutex))
	mu := stored.(*sync.Mutex)
	mu.Lock()
	return mu.Unlock
}

// errCancelled ends an attempt whose job was deleted just after River had fetched it.
var errCancelled = errors.New("the message was cancelled")

// freeKey waits for any transaction that has touched the job's key.
func (a *attempt) freeKey(ctx context.Context, s session) error {
	if len(a.key) == 0 {
		return nil
	}
	found, err := s.exec(ctx, freeKeySQL, a.job)
	switch {
	case err != nil:
		return fmt.Errorf("riverqueue: freeing the message's key: %w", err)
	case found == 0:
		return errCancelled
	}
	return nil
}

// retakeKey is for a job that is to come again. It reports whether a later message has the key by now.
func (a *attempt) retakeKey(ctx context.Context) (taken bool, _ error) {
	if len(a.key) == 0 {
		return false, nil
	}
	_, err := a.db.pool().exec(context.WithoutCancel(ctx), retakeKeySQL, a.job, a.key)
	var state interface{ SQLState() string }
	if errors.As(err, &state) && state.SQLState() == "23505" || err != nil && strings.Contains(err.Error(), "UNIQUE constraint failed") {
		return true, nil
	}
	return false, err
}

// Cancel deletes the message that was queued or published with key, in the transaction of ctx. m is any value
// of its type. Cancel reports false if no such message is pending: it may be running, finished or dead.
// ctx must have the "tenant" header that the message was sent with, if it had one.
func (q *Queue) Cancel(ctx context.Context, m message.Named, key string) (cancelled bool, _ error) {
	probes, err := q.probesFor(ctx, m, key)
	if err != nil {
		return false, err
	}
	s, err := q.db.join(ctx)
	if err != nil {
		return false, err
	}
	defer q.lockKeys(ctx)()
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
	ids := make([]int64, len(results))
	for n, r := range results {
		ids[n], found = r.Job.ID, found || r.UniqueSkippedAsDuplicate
	}
	_, err = tx.exec(ctx, deleteSQL(ids))
	return found, err
}
