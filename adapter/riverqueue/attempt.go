package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// attempt is one run of a job.
//
// River records a job's outcome some time after its worker has returned, and until then the job could
// be taken for lost. So an attempt completes the job in the transaction that does the work. Of two
// attempts that overlap, only the first to get there commits.
type attempt struct {
	db        *Database
	job       int64
	message   reflect.Type // that is being delivered
	committed atomic.Bool
}

var errSuperseded = errors.New("another attempt has completed the message")

// BeforeCommit is called by package transaction, when the attempt has been given to the handler's call.
func (a *attempt) BeforeCommit(ctx context.Context, call *interceptor.Invocation) error {
	if call.Handler().Message != a.message {
		return nil
	}
	return a.complete(ctx)
}

// complete completes the job in the transaction of ctx, if that one can. Otherwise River does it
// afterwards, and the lease covers the time in between. A message from a broker has no attempt.
func (a *attempt) complete(ctx context.Context) error {
	if a == nil || a.committed.Load() {
		return nil
	}
	transaction.AfterEnd(ctx, func(_ context.Context, outcome transaction.Outcome) error {
		a.committed.Store(outcome == transaction.Committed)
		return nil
	})
	if _, ours := transaction.Current(ctx, a.db.manager); !ours {
		return nil
	}
	tx := a.db.sessionOf(ctx)
	can, err := a.canComplete(ctx, tx)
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

// canComplete asks first, since on PostgreSQL a statement that fails takes the transaction with it.
// The handler may have changed its role or its search path. Above read committed, each renewal of
// the lease would be a conflict.
func (a *attempt) canComplete(ctx context.Context, tx session) (bool, error) {
	if a.db.postgres == nil {
		return true, nil
	}
	return scanOne(ctx, tx, `SELECT 1 FROM pg_class WHERE oid = to_regclass('river_job')
		AND relnamespace::regnamespace::text = quote_ident($1)
		AND has_table_privilege(oid, 'SELECT') AND has_table_privilege(oid, 'UPDATE')
		AND current_setting('transaction_isolation') = 'read committed' AND current_setting('transaction_read_only') = 'off'`,
		[]any{a.db.knownSchema.Load().name}, new(int))
}

// replaceJob runs insert, which queues what takes the job's place, and completes the job with it.
func (q *Queue) replaceJob(ctx context.Context, a *attempt, insert func(context.Context) error) error {
	return transaction.Run(ctx, q.db.manager, nil, func(ctx context.Context) error {
		if err := insert(ctx); err != nil {
			return err
		}
		return a.complete(ctx)
	})
}
