package transaction

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/contributor"
)

// warnings is the state with which one handler's boundary logs likely mistakes.
type warnings struct {
	strict                      bool
	warnedUnused, warnedOutside atomic.Bool

	connStats *connStats // set at start-up
	mu        sync.Mutex
	held      map[Manager]int // the open transactions that this handler has begun
}

// connStats counts the connections that all the boundaries of one application hold or wait for.
type connStats struct {
	all        []*boundary
	wanted     atomic.Int64 // connections that they hold or wait for, on all databases
	lastWarned atomic.Int64 // when a long wait was last logged, in Unix nanoseconds
}

const (
	longWait     = 2 * time.Second
	warnInterval = time.Minute
)

var (
	errUnused = errors.New("it succeeded and nothing used its transaction, so its writes, if it has any, would survive a rollback: " +
		"run its statements with its context, on transaction.Aware(db) or a querier, or embed tags.NoTransaction")
	errOutside = errors.New("it ran a statement on a pool that has no transaction while another pool's is open, so a rollback would not undo it: " +
		"give the querier and the transaction contributor the same pool, name the database with TransactionDatabase, " +
		"or run the statement with nested.Detach(ctx) if it is meant to stand alone")
)

// warnOrRefuse logs a likely mistake once, or returns it as an error under [Strict].
func (b *boundary) warnOrRefuse(ctx context.Context, warned *atomic.Bool, mistake error) error {
	if b.strict {
		return fmt.Errorf("transaction: %v: %w", b.handler, mistake)
	}
	if warned.CompareAndSwap(false, true) {
		b.log(ctx, slog.LevelWarn, "a handler's work may be outside its transaction", mistake)
	}
	return nil
}

func (b *boundary) checkUsed(ctx context.Context, t *tree) error {
	t.mu.Lock()
	unused := !t.used && t.failure == nil
	t.mu.Unlock()
	if !unused || !b.writes || b.warnings == nil {
		return nil
	}
	return b.warnOrRefuse(ctx, &b.warnedUnused, errUnused)
}

// checkOutside is for a statement on a database that the handler's tree has no transaction on.
func (b *boundary) checkOutside(ctx context.Context) error {
	if b.warnings == nil {
		return nil
	}
	return b.warnOrRefuse(ctx, &b.warnedOutside, errOutside)
}

// shareConnectionStats lets the boundaries in a plan count each other's connections.
func shareConnectionStats(plan *contributor.Plan) {
	p := new(connStats)
	for _, h := range append(plan.Handlers(), plan.Dispatches()...) {
		for _, step := range h.Steps {
			if b, ok := step.Interceptor.(*boundary); ok {
				b.connStats, p.all = p, append(p.all, b)
			}
		}
	}
}

func (b *boundary) countHeld(db *database, change int) {
	if b.warnings == nil || db.bound == nil {
		return
	}
	if b.connStats != nil {
		b.connStats.wanted.Add(int64(change))
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.held[db.bound] += change; b.held[db.bound] == 0 {
		delete(b.held, db.bound)
	}
}

// whileWaiting calls begin, and reports a long wait for a connection of manager.
func (b *boundary) whileWaiting(ctx context.Context, manager Manager, begin func() (Tx, error)) (Tx, error) {
	pool, ok := manager.(interface{ MaxConnections() int })
	if !ok || b.warnings == nil || b.connStats == nil {
		return begin()
	}
	wanted := b.connStats.wanted.Add(1)
	defer b.connStats.wanted.Add(-1)
	if limit := pool.MaxConnections(); limit > 0 && wanted > int64(limit) {
		defer time.AfterFunc(longWait, func() { b.reportHolders(ctx, manager, limit) }).Stop()
	}
	return begin()
}

func (b *boundary) reportHolders(ctx context.Context, manager Manager, limit int) {
	var holders []string
	total := 0
	for _, other := range b.connStats.all {
		other.mu.Lock()
		if n := other.held[manager]; n > 0 {
			total, holders = total+n, append(holders, fmt.Sprintf("%v (%d)", other.handler, n))
		}
		other.mu.Unlock()
	}
	last, now := b.connStats.lastWarned.Load(), time.Now().UnixNano()
	if total >= limit && now-last > int64(warnInterval) && b.connStats.lastWarned.CompareAndSwap(last, now) {
		b.logger.LogAttrs(ctx, slog.LevelWarn, "transaction: waiting for a connection, and open transactions hold them all. "+
			"If those are stuck, they are waiting for a second one: run their statements with their context, on transaction.Aware(db) or a querier",
			slog.String("handler", b.handler.Name), slog.Duration("waited", longWait), slog.String("holders", strings.Join(holders, ", ")))
	}
}
