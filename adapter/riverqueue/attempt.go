package riverqueue

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// attempt is one run of a job, or of a handler for a message from a broker.
//
// River records a job's outcome some time after its worker has returned, and until then the job could
// be taken for lost. So an attempt completes the job in the transaction that does the work. Of two
// attempts that overlap, only the first to get there commits.
type attempt struct {
	*Queue
	job       int64   // 0 for a message from a broker
	key       []byte  // River's unique key, if the job came with one
	system    string  // where the message has come from, for its span
	to        *target // once the message is being delivered
	committed atomic.Bool
}

var errSuperseded = errors.New("another attempt has completed the message")

// BeforeCommit is called by package transaction, when the attempt has been given to the handler's call.
func (a *attempt) BeforeCommit(ctx context.Context, call *interceptor.Invocation) error {
	if call.Handler().Message != a.to.Message || a.committed.Load() {
		return nil
	}
	transaction.AfterEnd(ctx, func(_ context.Context, outcome transaction.Outcome) error {
		a.committed.Store(outcome == transaction.Committed)
		return nil
	})
	// A handler with an inbox is left to River to complete. A second run does no harm there, and it repeats the
	// cache invalidations if this process dies before making them.
	if _, ours := transaction.Current(ctx, a.db.manager); !ours || usesInbox(a.to.Description) {
		return nil
	}
	if db := a.db.postgresSQL; db != nil { // the driver's own, on which a refused statement does not end the transaction
		return a.complete(ctx, sqlSession{Querier: transaction.SQL(ctx, db)})
	}
	return a.complete(ctx, a.db.sessionOf(ctx))
}

// complete marks the job as completed inside tx, if tx is able to. Otherwise River completes the job
// afterwards, and the lease covers the time in between.
func (a *attempt) complete(ctx context.Context, tx session) error {
	if a.job == 0 {
		return nil
	}
	can, err := a.canComplete(ctx, tx)
	if errors.Is(err, driver.ErrBadConn) { // the handler has left rows open, which the commit closes
		return nil
	}
	var completed int64
	if can && err == nil {
		completed, err = tx.exec(ctx, a.db.completeSQL(), a.job)
	}
	switch {
	case a.db.sqlite != nil && transaction.IsConflict(err): // it has only read, and cannot get the lock to write
	case err != nil:
		return fmt.Errorf("riverqueue: completing the message: %w", err)
	case can && completed == 0:
		return resilience.Permanent(errSuperseded)
	}
	return nil
}

// canComplete reports whether the job can be completed inside the handler's transaction. It checks beforehand,
// because on PostgreSQL a failed statement aborts the transaction. The handler may have changed its role or
// its search path, and above read committed each renewal of the lease would conflict.
//
// canComplete also tells the server to end the transaction if the commit never arrives. The lock on the job's
// row would otherwise keep other processes from taking the job over.
func (a *attempt) canComplete(ctx context.Context, tx session) (bool, error) {
	if a.db.postgres == nil {
		return true, nil
	}
	wait := strconv.FormatInt(max(a.config.RedeliverAfter, 5*time.Second).Milliseconds(), 10)
	return scanOne(ctx, tx, `SELECT set_config('idle_in_transaction_session_timeout', $2, true)
		FROM pg_class WHERE oid = to_regclass('river_job') AND relnamespace::regnamespace::text = quote_ident($1)
		AND has_table_privilege(oid, 'SELECT') AND has_table_privilege(oid, 'UPDATE')
		AND current_setting('transaction_isolation') = 'read committed' AND current_setting('transaction_read_only') = 'off'`,
		[]any{a.db.knownSchema.Load().name, wait}, new(string))
}

// replace queues j for each of the targets, and completes the attempt's own job in the same transaction. also may be nil.
func (a *attempt) replace(ctx context.Context, j messageJob, targets []*target, delay time.Duration, also func(ctx context.Context, tx session, firstID int64) error) error {
	var jobs []river.InsertManyParams
	err := a.db.atomically(ctx, func(ctx context.Context, tx session) error {
		if err := a.freeKey(ctx, tx); err != nil {
			return err
		} else if len(a.key) == 0 { // as after a replay
			j.Key = ""
		}
		jobs = j.forEach(targets, delay)
		inserted, err := a.insert(ctx, tx, jobs)
		if err == nil && also != nil {
			err = also(ctx, tx, inserted[0].Job.ID)
		}
		if err != nil {
			return fmt.Errorf("riverqueue: staging: %w", err)
		}
		return a.complete(ctx, tx)
	})
	for n := 0; err == nil && n < len(jobs); n++ {
		if opts := jobs[n].InsertOpts; opts.ScheduledAt.IsZero() {
			a.notifier.add(opts.Queue)
		}
	}
	return err
}

// afterCommit is the error of a call that failed although its handler had committed, as when an
// interceptor further out fails. It must not be tried again unasked, and must not be forgotten.
func afterCommit(err error) error {
	return resilience.Permanent(fmt.Errorf("its handler had committed, which a replay would repeat, and then: %w", err))
}

// reopen takes the job's completion back, so that River can make a dead letter of it.
func (a *attempt) reopen(ctx context.Context) error {
	_, err := a.bookkeeping.pool().exec(context.WithoutCancel(ctx), a.db.reopenSQL(), a.job)
	return err
}
