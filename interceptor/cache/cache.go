// Package cache keeps the results of queries.
//
// A query is cached if, and only if, it has a [Factory]. That holds for nested
// calls too. Errors are not cached. Concurrent misses of one key share one load.
//
// Inside a transaction the cache is neither read nor filled, so a query sees
// that transaction's writes and nothing uncommitted is stored. An [Invalidation],
// [Invalidate] and [Set] take effect when it commits.
//
// The in-memory store hands every caller the same value. If a result holds a
// slice, a map or a pointer, a caller that changes it changes it for everyone:
// treat results as read-only, or set [Factory.Clone].
package cache

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// Precedence places the cache inside every guard, so that a hit skips none, and
// outside retries and the transaction.
const Precedence = 2000

// Cache is the contributor that caches queries. Inject it to call [Invalidate]
// and [Set]. It serves one application.
type Cache struct {
	store            Store
	mistake          error
	invalidations    []invalidation
	queries          sync.Map                      // reflect.Type of Q -> *query[Q, R], filled at start-up
	external         map[*handler.Description]bool // the handlers that no transaction governs
	watchUncommitted func(context.Context) (context.Context, func() bool)
}

// New returns a cache that holds up to 10,000 results in memory, unless an
// option says otherwise.
func New(opts ...Option) *Cache {
	c := &Cache{external: map[*handler.Description]bool{}, watchUncommitted: transaction.WatchUncommitted(new(contributor.Plan))}
	for _, opt := range opts {
		opt.apply(c)
	}
	if c.store == nil {
		c.store = newMemory(10_000)
	}
	return c
}

// Option configures [New].
type Option interface{ apply(*Cache) }

type option func(*Cache)

func (o option) apply(c *Cache) { o(c) }

// MaxEntries keeps up to n results in memory, of all queries together.
func MaxEntries(n int) Option {
	return option(func(c *Cache) {
		store, err := NewMemory(n)
		c.store, c.mistake = store, errors.Join(c.mistake, err)
	})
}

// WithStore keeps results in store.
func WithStore(store Store) Option {
	return option(func(c *Cache) {
		if c.store = store; store == nil {
			c.mistake = errors.New("cache.WithStore was given nil: pass a store, or leave the option out")
		}
	})
}

// Name implements [contributor.Contributor].
func (c *Cache) Name() string { return "cache" }

// Check implements [contributor.Checker].
func (c *Cache) Check(plan *contributor.Plan) error {
	c.watchUncommitted = transaction.WatchUncommitted(plan)
	errs := []error{c.mistake}
	for _, i := range c.invalidations {
		errs = append(errs, i.check(c))
	}
	return errors.Join(errs...)
}

// Decide implements [contributor.Contributor].
func (c *Cache) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	c.external[h.Description] = !transaction.Governs(h.Description)
	if h.Kind.In(handler.Commands | handler.Events) {
		if all := contributor.Companions[invalidation](h); len(all) > 0 {
			c.invalidations = append(c.invalidations, all...)
			return contributor.Decision{Interceptor: c.invalidating(all), Precedence: InvalidationPrecedence, Nested: true}, nil
		}
	}
	if h.Kind != handler.KindQuery {
		return contributor.Skip("not a query"), nil
	}
	factories := contributor.Companions[factory](h)
	switch len(factories) {
	case 0:
		return contributor.Skip("no cache.Factory"), nil
	case 1:
	default:
		return contributor.Decision{}, fmt.Errorf("%v has %d cache factories: keep one", h.Message, len(factories))
	}
	q, err := factories[0].bind(c, h)
	if err != nil {
		return contributor.Decision{}, err
	}
	c.queries.Store(h.Message, q)
	return contributor.Decision{Interceptor: q, Precedence: Precedence, Nested: true}, nil
}

// lookup returns the cached query of type Q as a T.
func lookup[T, Q any](c *Cache) (T, error) {
	found, registered := c.queries.Load(reflect.TypeFor[Q]())
	typed, ok := found.(T)
	switch {
	case !registered:
		return typed, fmt.Errorf("cache: %v is not cached: give fxweave.Provide a constructor of its cache.Factory", reflect.TypeFor[Q]())
	case !ok:
		return typed, fmt.Errorf("cache: the result of %v is a %v: pass a value of exactly that type",
			reflect.TypeFor[Q](), found.(interface{ resultType() reflect.Type }).resultType())
	}
	return typed, nil
}
