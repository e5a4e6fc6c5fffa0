package resilience

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// gate is a rate limit or a bulkhead. A call that has passed it lends its permit to the calls nested in
// it. Otherwise callers could take all the permits, and then fail for lack of one more.
type gate struct {
	permits interface {
		TryAcquirePermit() bool
		AcquirePermitWithMaxWait(context.Context, time.Duration) error
	}
	maxWait time.Duration
	release func()               // nil for a rate limit
	wait    func() time.Duration // until the next permit; nil for a bulkhead, which cannot know

	// These are set at start-up.
	handlers int
	lends    bool // a call that has passed may lead to another that has to
}

// loan is the permit of one running call.
type loan struct {
	gate  *gate
	outer *loan
	free  chan struct{} // has an element unless it is lent

	// A borrower on another goroutine may outlast its lender, so the last user gives the permit back.
	users    atomic.Int64
	giveBack func()
}

// acquire gets a permit, perhaps from the caller's loan, which may be nil. It returns nil if there is
// none, and otherwise what gives the permit back.
type acquire func(ctx context.Context, from *loan) (giveBack func())

func (g *gate) enter(onNested bool, refusal error, acquire acquire) interceptor.Func {
	g.handlers++
	g.lends = g.lends || onNested || g.handlers > 1
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		var outer *loan
		if g.lends {
			outer = loanOf(ctx)
		}
		from := outer
		for from != nil && from.gate != g {
			from = from.outer
		}
		giveBack := acquire(ctx, from)
		if giveBack == nil {
			return cmp.Or(ctx.Err(), g.refuse(refusal, call))
		}
		if !g.lends {
			defer giveBack()
			return next(ctx, call)
		}
		own := &loan{gate: g, outer: outer, free: make(chan struct{}, 1), giveBack: giveBack}
		own.free <- struct{}{}
		own.users.Store(1)
		defer own.leave()
		return next(nested.WithValue(ctx, own), call)
	}
}

func (g *gate) refuse(refusal error, call *interceptor.Invocation) error {
	e := &waitError{refusal: refusal, handler: call.Handler()}
	if g.wait != nil {
		e.wait = g.wait()
	}
	return e
}

// loanOf returns the innermost loan of the caller, or of a call that is waiting for this hook or compensation.
func loanOf(ctx context.Context) *loan {
	for ; ctx != nil; ctx = nested.Waiting(ctx) {
		if l, ok := nested.Value[*loan](ctx); ok {
			return l
		}
	}
	return nil
}

func (l *loan) leave() {
	if l.users.Add(-1) == 0 {
		l.giveBack()
	}
}

// lend follows the taking of the element in free. It returns nil if the lender has just ended.
func (l *loan) lend() (giveBack func()) {
	for users := l.users.Load(); users > 0; users = l.users.Load() {
		if l.users.CompareAndSwap(users, users+1) {
			return func() { l.free <- struct{}{}; l.leave() }
		}
	}
	return nil
}

func (l *loan) tryTake() bool {
	if l == nil {
		return false
	}
	select {
	case <-l.free:
		return true
	default:
		return false
	}
}

func (g *gate) take(ctx context.Context) bool {
	return g.permits.TryAcquirePermit() || g.permits.AcquirePermitWithMaxWait(ctx, g.maxWait) == nil
}

// takeOrBorrow is for a rate limit, which counts a nested call if it can. A permit is not given back.
func (g *gate) takeOrBorrow(ctx context.Context, from *loan) func() {
	if g.take(ctx) || ctx.Err() == nil && from.tryTake() {
		return func() {}
	}
	return nil
}

// borrowOrTake is for a bulkhead. A call that waits takes its caller's place or a new one, whichever is free first.
func (g *gate) borrowOrTake(ctx context.Context, from *loan) (giveBack func()) {
	if from.tryTake() {
		if giveBack = from.lend(); giveBack != nil {
			return giveBack
		}
		from = nil
	}
	if from == nil || g.maxWait == 0 {
		if g.take(ctx) {
			return g.release
		}
		return nil
	}
	waiting, stop := context.WithCancel(ctx)
	borrowed := make(chan func())
	go func() {
		var giveBack func()
		select {
		case <-from.free:
			if giveBack = from.lend(); giveBack != nil {
				stop()
			}
		case <-waiting.Done():
		}
		borrowed <- giveBack
	}()
	took := g.take(waiting)
	stop()
	switch giveBack = <-borrowed; {
	case took && giveBack != nil:
		g.release()
	case took:
		return g.release
	}
	return giveBack
}
