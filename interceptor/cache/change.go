package cache

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// Invalidate removes the cached result of query, for all tenants and users. A load of it that is under way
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
	return c.change(ctx, q.removalOf(query))
}

// InvalidateAll is [Invalidate] for every query of type Q. It is an error unless Q's [Factory] has Whole.
func InvalidateAll[Q any](ctx context.Context, c *Cache) error {
	q, err := lookup[invalidator[Q], Q](c)
	if err != nil {
		return err
	}
	all, err := q.shared().removalOfAll()
	if err != nil {
		return err
	}
	return c.change(ctx, all)
}

// InvalidateTags is [Invalidate] for every result, of any query type, that has one of the tags. It
// is an error if no [Factory] has Tags.
func InvalidateTags(ctx context.Context, c *Cache, tags ...string) error {
	if !slices.ContainsFunc(c.all, func(q *queryBase) bool { return q.tagged }) {
		return errors.New("cache: no result has tags: set Tags in a cache.Factory")
	}
	return c.change(ctx, removalsOfTags(tags)...)
}

// change is the removal of one entry and of all that depend on it, and perhaps a new value.
type change struct {
	entry Entry
	query *queryBase // nil for a tag

	set       func(context.Context) error // nil for a removal
	dependent bool                        // set writes under entry, and not to it
}

// The types of the entries that hold no value, and are only parents. Their names are in the keys on Redis.
type (
	tag        struct{}
	wholeQuery struct{}
)

func parentEntry[Kind tag | wholeQuery](key string) Entry {
	return Entry{Query: reflect.TypeFor[Kind](), Key: key, Result: reflect.TypeFor[bool]()}
}

type invalidator[Q any] interface {
	cached
	removalOf(Q) change
}

func (q *query[Q, R]) removalOf(message Q) change {
	return change{entry: q.entryOf(q.Key(message)), query: &q.queryBase}
}

func (q *queryBase) removalOfAll() (change, error) {
	if !q.whole {
		return change{}, fmt.Errorf("cache: the results of %v cannot be removed all at once: set Whole in its cache.Factory", q.entry.Query)
	}
	return change{entry: parentEntry[wholeQuery](q.typeName), query: q}, nil
}

func removalsOfTags(tags []string) []change {
	changes := make([]change, len(tags))
	for n, name := range tags {
		changes[n].entry = parentEntry[tag](name)
	}
	return changes
}
