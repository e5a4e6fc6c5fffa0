package cache

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Lookup is announced for each call that consults the cache. See
// [interceptor.Invocation.Listen].
type Lookup struct{ Hit bool }

// query is the interceptor of one cached query.
type query[Q, R any] struct {
	Factory[Q, R]
	queryBase
}

// cached is a query of any types.
type cached interface {
	interceptor.Interceptor
	shared() *queryBase
}

// queryBase is the part of a query that does not depend on its types.
type queryBase struct {
	cache    *Cache
	grouper  Grouper // nil if the store is none
	name     string  // of the handler
	typeName string  // of the query, the same in every process
	entry    Entry   // all but the key
	flights  flights

	tagged, whole, reference bool // see Factory
	sameChain                bool // see hasOneChain

	declared   *varyBy                // by the factory
	varyBy     atomic.Pointer[varyBy] // with what loads have added
	hasPrivate atomic.Bool            // see privateLocation

	warnedOfBag atomic.Bool // see watchBag
}

func (q *queryBase) shared() *queryBase { return q }

func (q *queryBase) entryOf(key string) Entry {
	e := q.entry
	e.Key = key
	return e
}

// location is where the result of one call is kept.
type location struct {
	store  Store // nil if the store cannot keep it
	entry  Entry
	base   string // the factory's key
	covers *varyBy
}

// locate sets p, which is too large to copy on every hit.
func (q *query[Q, R]) locate(ctx context.Context, message Q, p *location) {
	p.base, p.covers = q.Key(message), q.varyBy.Load()
	p.store, p.entry = q.cache.store, q.entry
	p.entry.Key = p.base
	if p.covers != nil || q.tagged || q.whole {
		q.moveUnderParents(ctx, message, p)
	}
}

// moveUnderParents puts a result that has more to it than a key under the entry of that key. So
// whoever removes that entry removes the result, with no need to know what it varies by.
func (q *query[Q, R]) moveUnderParents(ctx context.Context, message Q, p *location) {
	p.covers.tellOuterLoads(ctx)
	if q.grouper == nil {
		*p = location{}
		return
	}
	parents := []Entry{p.entry}
	if q.whole {
		parents = append(parents, parentEntry[wholeQuery](q.typeName))
	}
	if q.tagged {
		for _, name := range q.Tags(ctx, message) {
			parents = append(parents, parentEntry[tag](name))
		}
	}
	p.store, p.entry.Key = q.grouper.Under(parents), p.base+":"+q.variant(ctx, p.covers, parents[1:])
}

func (q *query[Q, R]) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	inTransaction := transaction.Active(ctx)
	if inTransaction && (!q.reference || q.changedInTree(ctx)) {
		q.varyBy.Load().tellOuterLoads(ctx)
		return next(ctx, call)
	}
	message, _ := interceptor.MessageAs[Q](call) // the factory was matched by this type
	var p location
	if q.locate(ctx, message, &p); p.store == nil {
		return next(ctx, call)
	}
	value, found, failure := q.get(ctx, &p)
	if !found && failure == nil {
		value, found, failure = q.getPrivate(ctx, message, p.base)
	}
	interceptor.Announce(call, Lookup{Hit: found})
	if !found {
		q.report(ctx, "read failed", failure)
		// A query that calls itself would wait for itself, and one that has outlived a rollback would fail for all.
		if inTransaction || q.flights.within(ctx, p.entry.Key) || transaction.Err(ctx) != nil {
			return next(ctx, call)
		}
		ctx, uncommitted := q.cache.watchUncommitted(ctx)
		m := miss[Q, R]{q, p, message, call.Fork(), next, uncommitted, failure != nil && !errors.Is(failure, ErrUnreadable)}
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
func (q *query[Q, R]) get(ctx context.Context, p *location) (value any, found bool, failure error) {
	value, found, failure = p.store.Get(ctx, p.entry)
	if _, ok := value.(R); failure == nil && found && !ok && (value != nil || p.entry.Result.Kind() != reflect.Interface) {
		failure = fmt.Errorf("%w: the store returned a %T, not a %v", ErrUnreadable, value, p.entry.Result)
	}
	return value, found && failure == nil, failure
}

func (q *query[Q, R]) copyOf(value any) any {
	if q.Clone != nil {
		if typed, ok := value.(R); ok {
			return q.Clone(typed)
		}
	}
	return value
}

func (q *queryBase) report(ctx context.Context, what string, err error) {
	if err != nil && ctx.Err() == nil { // a caller that has given up is no fault of the store
		q.cache.logger.LogAttrs(ctx, slog.LevelWarn, "cache: "+what, slog.String("handler", q.name), slog.Any("error", err))
	}
}

// nameOf is the same for a type in every process.
func nameOf(t reflect.Type) string {
	if t.Kind() == reflect.Pointer && t.Name() == "" {
		return "*" + nameOf(t.Elem())
	}
	return t.PkgPath() + " " + t.String()
}
