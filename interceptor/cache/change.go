package cache

import (
	"context"
	"fmt"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/nested"
)

// Invalidate removes the cached result of query. A load of it that is under way
// is not stored.
//
// Inside a transaction this happens on commit, before any AfterCommit hook and
// before the command returns, and a failure of the store is then logged. Outside
// one it happens at once, and a failure is returned. For a handler with tags.NoTransaction
// that runs inside its caller's, it happens at once and again when that has ended, however
// it ends. It is an error if Q has no [Factory].
func Invalidate[Q any](ctx context.Context, c *Cache, query Q) error {
	q, err := lookup[invalidator[Q], Q](c)
	if err != nil {
		return err
	}
	e := q.entryFor(query)
	return c.onCommit(ctx, func(ctx context.Context, _ bool) error { return q.remove(ctx, e) })
}

// Set overwrites the cached result of query, at the same moment as [Invalidate]
// would remove it. If a commit's outcome is unknown, it removes the result instead.
//
// Two transactions that set one key can reach the cache in the opposite order to
// their commits. Where writers can race, use Invalidate.
func Set[Q, R any](ctx context.Context, c *Cache, query Q, result R) error {
	q, err := lookup[setter[Q, R], Q](c)
	if err != nil {
		return err
	}
	e, value := q.entryFor(query), q.prepare(result)
	return c.onCommit(ctx, func(ctx context.Context, certain bool) error {
		if !certain {
			return q.remove(ctx, e)
		}
		return q.overwrite(ctx, e, value)
	})
}

// onCommit makes a change when the writes that it follows have taken effect, or
// may have. Cancelling ctx does not stop it: those writes stand regardless.
func (c *Cache) onCommit(ctx context.Context, change func(ctx context.Context, certain bool) error) error {
	if !transaction.Active(ctx) {
		return change(context.WithoutCancel(ctx), transaction.Err(ctx) == nil)
	}
	// The changes of a handler with tags.NoTransaction may stand already, and may survive a rollback.
	external := c.external[nested.Handler(ctx)]
	transaction.AfterEnd(ctx, func(ctx context.Context, outcome transaction.Outcome) error {
		if outcome == transaction.RolledBack && !external {
			return nil
		}
		return change(ctx, outcome == transaction.Committed)
	})
	if external {
		_ = change(context.WithoutCancel(ctx), false) // it is made again at the end, and a failure then is logged
	}
	return nil
}

type invalidator[Q any] interface {
	entryFor(Q) Entry
	remove(context.Context, Entry) error
}

type setter[Q, R any] interface {
	invalidator[Q]
	prepare(R) any
	overwrite(context.Context, Entry, any) error
}

func (q *query[Q, R]) prepare(result R) any { return q.copyOf(result) }

func (q *query[Q, R]) remove(ctx context.Context, e Entry) error {
	defer q.flights.forget(e.Key)
	if err := q.store.Delete(ctx, e); err != nil {
		return fmt.Errorf("cache: invalidate %v: %w", e.Query, err)
	}
	return nil
}

func (q *query[Q, R]) overwrite(ctx context.Context, e Entry, value any) error {
	defer q.flights.forget(e.Key)
	if err := q.store.Set(ctx, e, value); err != nil {
		return fmt.Errorf("cache: set %v: %w", e.Query, err)
	}
	return nil
}
