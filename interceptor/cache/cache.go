package cache

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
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
	store    Store
	ignored  []string // headers
	mistake  error
	onCommit transaction.Batch[change]
	queries  sync.Map // reflect.Type of Q -> *query[Q, R]

	// These too are set at start-up.
	all              []*queryBase
	invalidations    []invalidation
	external         map[*handler.Description]bool // the handlers that no transaction governs
	anyReference     bool
	everything       *varyBy // all headers, and the Vary of every query
	logger           *slog.Logger
	watchUncommitted func(context.Context) (context.Context, func() bool)
}

// New returns a cache that holds up to 10,000 results in memory, unless an
// option says otherwise.
func New(opts ...Option) *Cache {
	c := &Cache{external: map[*handler.Description]bool{}, watchUncommitted: transaction.WatchUncommitted(new(contributor.Plan))}
	c.everything, c.onCommit.AfterEnd = &varyBy{all: true}, c.afterEnd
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

// IgnoreHeaders names headers that no result depends on although loads read them, such as an id
// that they log. The correlation ids, request-id, x-request-id, traceparent and tracestate are always ignored.
func IgnoreHeaders(keys ...string) Option {
	return option(func(c *Cache) { c.ignored = append(c.ignored, keys...) })
}

// Name implements [contributor.Contributor].
func (c *Cache) Name() string { return "cache" }

// Check implements [contributor.Checker].
func (c *Cache) Check(plan *contributor.Plan) error {
	c.watchUncommitted = transaction.WatchUncommitted(plan)
	for _, h := range plan.Handlers() {
		if q, ok := c.queries.Load(h.Handler.Message); ok && h.Handler.Kind == handler.KindQuery {
			q.(cached).shared().sameChain = hasOneChain(h.Steps)
		}
	}
	errs := []error{c.mistake}
	for _, i := range c.invalidations {
		errs = append(errs, i.check(c))
	}
	return errors.Join(errs...)
}

// Decide implements [contributor.Contributor].
func (c *Cache) Decide(h *contributor.Candidate) (contributor.Decision, error) {
	c.logger = h.Logger()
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
	if declared := q.shared().declared; declared != nil {
		c.everything = c.everything.with(*declared)
	}
	c.all, c.anyReference = append(c.all, q.shared()), c.anyReference || q.shared().reference
	return contributor.Decision{Interceptor: q, Precedence: Precedence, Nested: true}, nil
}

// hasOneChain reports whether all calls of a query meet the same interceptors inside the cache.
func hasOneChain(steps []contributor.Step) bool {
	isCache := func(s contributor.Step) bool { _, ok := s.Interceptor.(cached); return ok }
	inside := steps[slices.IndexFunc(steps, isCache)+1:]
	return !slices.ContainsFunc(inside, func(s contributor.Step) bool { return !s.Nested || len(s.Origins) > 0 })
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
			reflect.TypeFor[Q](), found.(cached).shared().entry.Result)
	}
	return typed, nil
}
