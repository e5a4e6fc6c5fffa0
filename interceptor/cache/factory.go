package cache

import (
	"context"
	"fmt"
	"reflect"
	"time"

	"github.com/fxweave/fxweave/contributor"
)

// Factory says how to cache the query Q, whose result is R. Give its
// constructor to Provide.
type Factory[Q, R any] struct {
	// Key tells one query from another of the same type; other types never
	// collide with it.
	Key func(Q) string

	// Headers names the headers that the result depends on, such as "tenant" or
	// message.PrincipalHeader. Callers with different values have different entries, and
	// invalidating a query removes the entries of them all.
	//
	// A header that is missing here is added when a load first reads it, with a warning.
	Headers []string

	// Vary is Headers for anything else in the context. The cache cannot notice if it is missing.
	Vary func(context.Context) string

	// Tags returns the tags by which [InvalidateTags] can remove the result. Query types share tags.
	Tags func(context.Context, Q) []string

	// Whole lets [InvalidateAll] remove all the results of this query type, such as the pages of a list.
	Whole bool

	// Reference says that the result is reference data, which a transaction may take from the cache
	// unless its call tree has invalidated it. What a transaction reads is still never stored.
	Reference bool

	// TTL is how long a result is kept. Zero keeps it until it is invalidated or
	// evicted.
	TTL time.Duration

	// Clone, if set, makes a deep copy of a result on its way into the cache and
	// for each caller on its way out. For a flat slice or map, slices.Clone or
	// maps.Clone will do.
	Clone func(R) R
}

// CompanionOf implements [contributor.Companion].
func (Factory[Q, R]) CompanionOf() reflect.Type { return reflect.TypeFor[Q]() }

// factory is a Factory of any query.
type factory interface {
	bind(*Cache, *contributor.Candidate) (cached, error)
}

func (f Factory[Q, R]) bind(c *Cache, h *contributor.Candidate) (cached, error) {
	switch {
	case reflect.TypeFor[R]() != h.Result:
		return nil, fmt.Errorf("its %T has the wrong result type: make it a cache.Factory[%v, %v]", f, h.Message, h.Result)
	case f.Key == nil:
		return nil, fmt.Errorf("its %T has no Key: set a function that tells one query from another", f)
	case f.TTL < 0:
		return nil, fmt.Errorf("its %T has a TTL of %v: set a positive one, or zero for no expiry", f, f.TTL)
	}
	grouper, _ := c.store.(Grouper)
	if grouper == nil && (len(f.Headers) > 0 || f.Vary != nil || f.Tags != nil || f.Whole) {
		return nil, fmt.Errorf("its %T has Headers, Vary, Tags or Whole, which the store, a %T, cannot serve: "+
			"implement cache.Grouper, or use the store in memory or on Redis", f, c.store)
	}
	q := &query[Q, R]{Factory: f, queryBase: queryBase{
		cache: c, grouper: grouper, name: h.Name, typeName: nameOf(h.Message), entry: Entry{Query: h.Message, Result: h.Result, TTL: f.TTL},
		tagged: f.Tags != nil, whole: f.Whole, reference: f.Reference,
	}}
	q.declare(f.Headers, f.Vary)
	if preparer, ok := c.store.(Preparer); ok {
		if err := preparer.Prepare(q.entry); err != nil {
			return nil, err
		}
	}
	return q, nil
}
