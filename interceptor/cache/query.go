package cache

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Lookup is announced for each call that consults the cache. See
// [interceptor.Invocation.Listen].
type Lookup struct{ Hit bool }

// query is the interceptor of one cached query.
type query[Q, R any] struct {
	Factory[Q, R]
	name    string
	entry   Entry // all but the key
	cache   *Cache
	store   Store
	logger  *slog.Logger
	flights flights
}

func (q *query[Q, R]) entryFor(message Q) Entry {
	e := q.entry
	e.Key = q.Key(message)
	return e
}

func (q *query[Q, R]) resultType() reflect.Type { return q.entry.Result }

func (q *query[Q, R]) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if transaction.Active(ctx) {
		return next(ctx, call)
	}
	message, _ := interceptor.MessageAs[Q](call) // the factory was matched by this type
	e := q.entryFor(message)
	value, found, failure := q.get(ctx, e)
	interceptor.Announce(call, Lookup{Hit: found})
	if !found {
		q.report(ctx, "read failed", failure)
		// A query that calls itself would wait for itself, and one that has outlived a rollback would fail for all.
		if q.flights.within(ctx, e.Key) || transaction.Err(ctx) != nil {
			return next(ctx, call)
		}
		ctx, uncommitted := q.cache.watchUncommitted(ctx)
		m := miss[Q, R]{q, e, call.Fork(), next, uncommitted, failure != nil && !errors.Is(failure, ErrUnreadable)}
		result, err := m.resolve(ctx, call)
		if err != nil {
			return err
		}
		if value = result.value; result.skipped {
			Skip(ctx)
		}
	}
	call.SetResult(q.copyOf(value))
	return nil
}

// get treats whatever goes wrong as a miss.
func (q *query[Q, R]) get(ctx context.Context, e Entry) (value any, found bool, failure error) {
	value, found, failure = q.store.Get(ctx, e)
	if _, ok := value.(R); failure == nil && found && !ok && (value != nil || e.Result.Kind() != reflect.Interface) {
		failure = fmt.Errorf("%w: the store returned a %T, not a %v", ErrUnreadable, value, e.Result)
	}
	return value, found && failure == nil, failure
}

func (q *query[Q, R]) copyOf(value any) any {
	if typed, ok := value.(R); ok && q.Clone != nil {
		return q.Clone(typed)
	}
	return value
}

func (q *query[Q, R]) report(ctx context.Context, what string, err error) {
	if err != nil && ctx.Err() == nil { // a caller that has given up is no fault of the store
		q.logger.LogAttrs(ctx, slog.LevelWarn, "cache: "+what, slog.String("handler", q.name), slog.Any("error", err))
	}
}
