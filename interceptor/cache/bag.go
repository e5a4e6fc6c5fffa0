package cache

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/fxweave/fxweave/interceptor"
)

// bagRead is the note that [interceptor.Key.From] announces for the item that it has found.
type bagRead interface {
	InBagOf(*interceptor.Invocation) bool
	String() string
}

// watchBag returns a flag that is set once the load on fork reads what an interceptor outside the cache has put
// in the bag. The cache cannot tell what that was made from, so the result is for this caller alone,
// unless the factory has a Vary to cover it.
func (q *queryBase) watchBag(ctx context.Context, fork *interceptor.Invocation) *atomic.Bool {
	read := new(atomic.Bool)
	if q.declared != nil && q.declared.funcs != nil {
		return read
	}
	fork.Listen(func(note any) {
		if item, ok := note.(bagRead); ok && item.InBagOf(fork) {
			if read.Store(true); !q.warnedOfBag.Swap(true) {
				q.cache.logger.LogAttrs(ctx, slog.LevelWarn, "cache: a query reads what was put in its bag outside the cache, so it is not cached: "+
					"cover that with Vary of its cache.Factory, or give the interceptor a precedence after cache.Precedence",
					slog.String("handler", q.name), slog.String("key", item.String()))
			}
		}
	})
	return read
}
