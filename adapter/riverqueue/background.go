package riverqueue

import (
	"context"
	"sync"
	"time"
)

// goroutineGroup runs goroutines that share one context and are stopped together.
type goroutineGroup struct {
	ctx    context.Context
	cancel context.CancelFunc
	wg     sync.WaitGroup
}

func newGoroutineGroup() *goroutineGroup {
	c := new(goroutineGroup)
	c.ctx, c.cancel = context.WithCancel(context.Background())
	return c
}

func (c *goroutineGroup) run(fn func(context.Context)) { c.wg.Go(func() { fn(c.ctx) }) }

func (c *goroutineGroup) stop() {
	c.cancel()
	c.wg.Wait()
}

// pause waits, and returns false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return ctx.Err() == nil
	}
}

// runPeriodically runs fn now and after each interval, until the relays stop. A failure is logged
// and left to the next round.
func (q *Queue) runPeriodically(what string, interval time.Duration, fn func(context.Context) error) {
	q.background.run(func(ctx context.Context) {
		for going := true; going; going = pause(ctx, interval) {
			if err := fn(ctx); err != nil && ctx.Err() == nil {
				q.config.Logger.ErrorContext(ctx, "riverqueue: "+what+" failed", "error", err)
			}
		}
	})
}
