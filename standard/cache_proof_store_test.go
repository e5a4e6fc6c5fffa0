package standard_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor/cache"
)

// proofTrace is what happened on behalf of one read. With neither flag, it shared another's load.
type proofTrace struct{ hit, loaded atomic.Bool }

type traceKey struct{}

func traceOf(ctx context.Context) *proofTrace { return ctx.Value(traceKey{}).(*proofTrace) }

// yield lets other goroutines run, now and then for long.
func (p *proof) yield() {
	n := rand.NewPCG(p.seed, p.yields.Add(1)).Uint64()
	for range []int{0, 0, 0, 1, 1, 2, 5, 40}[n%8] {
		runtime.Gosched()
	}
}

// yieldingStore widens the gaps between the cache's steps. It is no cache.Grouper.
type yieldingStore struct {
	cache.Store
	*proof
}

func (s yieldingStore) Get(ctx context.Context, e cache.Entry) (any, bool, error) {
	defer s.yield()
	value, found, err := s.Store.Get(ctx, e)
	if found {
		traceOf(ctx).hit.Store(true)
	}
	return value, found, err
}

func (s yieldingStore) Fill(ctx context.Context, e cache.Entry, load func() (any, bool)) (bool, error) {
	s.yield()
	defer s.yield()
	stale, err := s.Store.Fill(ctx, e, func() (any, bool) { defer s.yield(); return load() })
	if stale {
		s.count("overtaken loads")
	}
	return stale, err
}

func (s yieldingStore) Delete(ctx context.Context, e cache.Entry) error {
	s.yield()
	defer s.yield()
	return s.Store.Delete(ctx, e)
}

type yieldingGrouper struct{ yieldingStore }

func (s yieldingGrouper) Under(parents []cache.Entry) cache.Store {
	return yieldingStore{s.Store.(cache.Grouper).Under(parents), s.proof}
}

func (s yieldingGrouper) DeleteAll(ctx context.Context, entries []cache.Entry) error {
	s.yield()
	defer s.yield()
	return s.Store.(cache.Grouper).DeleteAll(ctx, entries)
}
