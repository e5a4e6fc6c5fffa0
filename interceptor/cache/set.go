package cache

import (
	"context"
	"maps"
	"slices"
)

// Set overwrites the cached result of query, at the same moment as [Invalidate]
// would remove it. If a commit's outcome is unknown, it removes the result instead.
//
// The result is for callers with the same Headers and Vary as ctx, and those of all others are removed.
// If ctx has further headers and query is not in the cache, nothing shows that the result does not depend
// on those. Then it is only for callers that have them too, and the others load their own.
//
// Two transactions that set one key can reach the cache in the opposite order to
// their commits. Where writers can race, use Invalidate.
func Set[Q, R any](ctx context.Context, c *Cache, query Q, result R) error {
	q, err := lookup[setter[Q, R], Q](c)
	if err != nil {
		return err
	}
	return c.change(ctx, q.replacementOf(ctx, query, result))
}

type setter[Q, R any] interface {
	replacementOf(context.Context, Q, R) change
}

func (q *query[Q, R]) replacementOf(ctx context.Context, message Q, result R) change {
	c := q.removalOf(message)
	var p location
	if q.locate(ctx, message, &p); p.store != nil && q.mayDependOnMore(ctx, &p) {
		q.hasPrivate.Store(true)
		p = q.privateLocation(ctx, message, p.base)
	}
	if p.store != nil {
		value := q.copyOf(result)
		c.dependent, c.set = p.entry != c.entry, func(ctx context.Context) error { return p.store.Set(ctx, p.entry, value) }
	}
	return c
}

// mayDependOnMore reports whether a result for ctx might depend on something that is not in the key of p. An
// entry that is stored under that key proves otherwise, since a load that read more would not have been
// stored.
func (q *query[Q, R]) mayDependOnMore(ctx context.Context, p *location) bool {
	could := varyBy{headers: slices.Collect(maps.Keys(q.cache.ownHeaders(ctx))), funcs: q.cache.everything.funcs}
	if len(p.covers.lacks(could)) == 0 {
		return false
	}
	_, found, _ := q.get(ctx, p)
	return !found
}

// privateLocation returns a location whose key includes every header and every Vary function, so that only
// identical callers share it.
func (q *query[Q, R]) privateLocation(ctx context.Context, message Q, base string) location {
	p := location{entry: q.entryOf(base), base: base, covers: q.cache.everything}
	q.moveUnderParents(ctx, message, &p)
	return p
}

// getPrivate looks in the privateLocation. It does not do so inside another query's load, whose result would
// then depend on every header too.
func (q *query[Q, R]) getPrivate(ctx context.Context, message Q, base string) (value any, found bool, failure error) {
	if !q.hasPrivate.Load() || q.grouper == nil || ctx.Value(readsKey{}) != nil {
		return nil, false, nil
	}
	p := q.privateLocation(ctx, message, base)
	return q.get(ctx, &p)
}
