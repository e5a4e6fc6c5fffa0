package standard_test

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// branch returns the place for a new goroutine.
func (p place) branch() place {
	p.rand, p.concurrent = rand.New(rand.NewPCG(p.rand.Uint64(), 0)), true
	return p
}

// fork runs goroutines as an errgroup does, and returns the first error.
func (p place) fork(ctx context.Context) (first error) {
	p.note("goroutines")
	p.locked(func() { p.forked = true })
	// A driver may report a cancellation for a write that it has made. So the error must lead to a
	// rollback, which is not so under a command with tags.NoTransaction.
	cancels := p.oneIn(8) && p.outside == nil
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var wg sync.WaitGroup
	var once sync.Once
	for range 2 + p.rand.IntN(2) {
		p := p.branch()
		wg.Go(func() {
			if err := survive(func() error { return p.node(ctx) }); err != nil {
				once.Do(func() {
					if first = err; cancels {
						p.note("siblings cancelled")
						p.excuse() // to cancel a statement costs the connection, or on SQLite the transaction
						cancel()
					}
				})
			}
		})
	}
	wg.Wait()
	return first
}

// straggler is a goroutine that has kept a context, and uses it when the work that it was part of has ended.
type straggler struct {
	under   *level
	release chan bool // whether that work was lost
	wrote   chan []int
}

func (p place) straggle(ctx context.Context) { p.branch().leave(ctx, func(context.Context) {}) }

// race leaves a straggler that is writing while the transaction is rolled back.
func (p place) race(ctx context.Context) {
	p.note("racing straggler")
	p = p.branch()
	p.leave(ctx, func(ctx context.Context) {
		for range 3 { // it may or may not get in first, and either way must leave no row
			_, _ = p.anyWay(ctx).ExecContext(ctx, insertion(p.newID()))
		}
	})
}

func (p place) leave(ctx context.Context, first func(context.Context)) {
	ctx = context.WithoutCancel(ctx)
	s := &straggler{p.under, make(chan bool), make(chan []int)}
	p.locked(func() { p.stragglers = append(p.stragglers, s) })
	go func() {
		first(ctx)
		lost := <-s.release
		ctx, cancel := context.WithTimeout(ctx, time.Minute) // a wait for the one connection is then a failure with a seed
		defer cancel()
		if lost {
			p.tryAfterRollback(ctx)
			s.wrote <- nil
			return
		}
		id := p.newID() // after a commit, the context stands for the pool
		assert.NoError(p.t, errOf(p.querier(ctx, p.pick([]string{viaAware, viaQuerier, viaAwareSQL, viaRealSQL})).ExecContext(ctx, insertion(id))))
		assert.NoError(p.t, cache.Invalidate(ctx, p.cache, ask[trial](nil)))
		s.wrote <- []int{id}
	}()
}

func (p place) tryAfterRollback(ctx context.Context) {
	ways := append(slices.Clip(sharedWays), viaRealSQL)
	if p.under == p.root { // after a savepoint, the driver's own transaction is still open
		ways = allWays
	}
	way := p.pick(ways)
	assert.ErrorIs(p.t, errOf(p.querier(ctx, way).ExecContext(ctx, insertion(p.newID()))), sql.ErrTxDone, "a straggler's write through %s", way)

	never := func(context.Context) error { p.t.Error("a straggler's hook or command has run"); return nil }
	transaction.AfterCommit(ctx, never)
	assert.ErrorIs(p.t, bus.Send(ctx, p.bus, do[plain](never)), sql.ErrTxDone, "a straggler's command")
	tx, err := p.aware.BeginTx(ctx, nil)
	if !assert.ErrorIs(p.t, err, sql.ErrTxDone, "a straggler's BeginTx") && err == nil {
		assert.NoError(p.t, tx.Rollback())
	}
}

// releaseStragglers lets those run whose work was lost with l.
func (a *attempt) releaseStragglers(l *level, event string) {
	var due []*straggler
	a.locked(func() {
		a.stragglers = slices.DeleteFunc(a.stragglers, func(s *straggler) bool {
			if s.under.within(l) {
				due = append(due, s)
			}
			return s.under.within(l)
		})
	})
	for _, s := range due {
		a.note(event)
		s.release <- true
		<-s.wrote
	}
}

// finishStragglers lets the rest run when the tree has ended, and returns what they have written.
func (a *attempt) finishStragglers(committed bool) (ids []int) {
	if !committed {
		a.releaseStragglers(a.root, "straggler after a rollback")
	}
	for _, s := range a.stragglers {
		a.note("straggler after a commit")
		s.release <- false
		ids = append(ids, <-s.wrote...)
	}
	return ids
}
