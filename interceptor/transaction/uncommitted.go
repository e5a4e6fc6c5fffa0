package transaction

import (
	"context"
	"sync/atomic"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/nested"
)

// WatchUncommitted is for caches. It returns a function for a caller to call before its load. Run the
// load with the context that this returns, and then ask uncommitted whether the load may have read
// through a transaction that the application has begun by itself, on an [Aware] pool.
//
// A query that has the load's context is known to be the load's. An ORM's transaction often keeps
// the context that it was begun with, so on the pools that the plan's [NewSQL] were given, any other
// query counts too, if its transaction was open before the load and has not committed by its end.
func WatchUncommitted(plan *contributor.Plan) func(ctx context.Context) (_ context.Context, uncommitted func() bool) {
	var pools []*awarePool
	for _, c := range plan.Contributors() {
		if c, ok := c.(*transactions); ok && c.aware != nil {
			pools = append(pools, c.aware)
		}
	}
	return func(ctx context.Context) (context.Context, func() bool) {
		if s, _ := scopeOf(ctx); s == nil { // so that the same holds on the load's own goroutine; see isLost
			ctx = nested.WithValue(ctx, s)
		}
		w := &readWatch{outer: readWatchOf(ctx)}
		before := unknownReads(pools)
		return context.WithValue(ctx, readWatchKey{}, w), func() bool {
			for tx, reads := range before {
				if tx.unknownReads.Load() > reads && !tx.committed.Load() {
					return true
				}
			}
			return w.uncommitted.Load()
		}
	}
}

func unknownReads(pools []*awarePool) map[*ownTx]int64 {
	reads := map[*ownTx]int64{}
	for _, p := range pools {
		p.mu.Lock()
		for tx := range p.open {
			reads[tx] = tx.unknownReads.Load()
		}
		p.mu.Unlock()
	}
	return reads
}

// readWatch records whether one load of the cache has read uncommitted data.
type readWatch struct {
	outer       *readWatch
	uncommitted atomic.Bool
}

type readWatchKey struct{}

func readWatchOf(ctx context.Context) *readWatch {
	w, _ := ctx.Value(readWatchKey{}).(*readWatch)
	return w
}

// noteUncommitted records a query in tx, or in a command's transaction if tx is nil. A load that
// has begun the transaction itself reads nothing but its own work there.
func noteUncommitted(ctx context.Context, tx *ownTx) {
	w := readWatchOf(ctx)
	if tx != nil && w == tx.begunIn {
		tx.unknownReads.Add(1)
	}
	for ; w != nil && (tx == nil || w != tx.begunIn); w = w.outer {
		w.uncommitted.Store(true)
	}
}
