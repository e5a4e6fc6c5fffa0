package cache

import (
	"fmt"
	"reflect"
	"time"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/interceptor"
)

// Factory says how to cache the query Q, whose result is R. Give its
// constructor to Provide.
type Factory[Q, R any] struct {
	// Key tells one query from another of the same type; other types never
	// collide with it. It must cover everything that the result depends on, such
	// as a tenant or a user.
	Key func(Q) string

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
	bind(*Cache, *contributor.Candidate) (interceptor.Interceptor, error)
}

func (f Factory[Q, R]) bind(c *Cache, h *contributor.Candidate) (interceptor.Interceptor, error) {
	switch {
	case reflect.TypeFor[R]() != h.Result:
		return nil, fmt.Errorf("its %T has the wrong result type: make it a cache.Factory[%v, %v]", f, h.Message, h.Result)
	case f.Key == nil:
		return nil, fmt.Errorf("its %T has no Key: set a function that tells one query from another", f)
	case f.TTL < 0:
		return nil, fmt.Errorf("its %T has a TTL of %v: set a positive one, or zero for no expiry", f, f.TTL)
	}
	q := &query[Q, R]{Factory: f, cache: c, store: c.store, logger: h.Logger(), name: h.Name}
	q.entry = Entry{Query: h.Message, Result: h.Result, TTL: f.TTL}
	if preparer, ok := c.store.(Preparer); ok {
		if err := preparer.Prepare(q.entry); err != nil {
			return nil, err
		}
	}
	return q, nil
}
