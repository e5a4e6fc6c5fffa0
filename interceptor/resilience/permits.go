package resilience

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// permitLimiter is a rate limit or a bulkhead. A call that has passed it lends its permit to the calls nested in
// it. Otherwise callers could take all the permits, and then fail for lack of one more.
type permitLimiter struct {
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

// heldPermit is the permit of one running call.
type heldPermit struct {
	permitLimiter *permitLimiter
	outer         *heldPermit
	free          chan struct{} // has an element unless it is lent

	// A borrower on another goroutine may outlast its lender, so the last user gives the permit back.
	users    atomic.Int64
	giveBack func()
}

// acquire gets a permit, perhaps from the caller's heldPermit, which may be nil. It returns nil if there is
// none, and otherwise what gives the permit back.
type acquire func(ctx context.Context, from *heldPermit) (giveBack func())

func (g *permitLimiter) enter(onNested bool, refusal error, acquire acquire) interceptor.Func {
	g.handlers++
	g.lends = g.lends || onNested || g.handlers > 1
	return func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		var outer *heldPermit
		if g.lends {
			outer = heldPermitOf(ctx)
		}
		from := outer
		for from != nil && from.permitLimiter != g {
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
		own := &heldPermit{permitLimiter: g, outer: outer, free: make(chan struct{}, 1), giveBack: giveBack}
		own.free <- struct{}{}
		own.users.Store(1)
		defer own.leave()
		return next(nested.WithValue(ctx, own), call)
	}
}

func (g *permitLimiter) refuse(refusal error, call *interceptor.Invocation) error {
	e := &waitError{refusal: refusal, handler: call.Handler()}
	if g.wait != nil {
		e.wait = g.wait()
	}
	return e
}

// heldPermitOf returns the innermost permit of the caller, or of a call that is waiting for this hook or compensation.
func heldPermitOf(ctx context.Context) *heldPermit {
	for ; ctx != nil; ctx = nested.Waiting(ctx) {
		if l, ok := nested.Value[*heldPermit](ctx); ok {
			return l
		}
	}
	return nil
}

func (l *heldPermit) leave() {
	if l.users.Add(-1) == 0 {
		l.giveBack()
	}
}

// lend hands the permit to a nested call, which must have received from l.free. It returns nil if the lender
// has just ended.
func (l *heldPermit) lend() (giveBack func()) {
	for users := l.users.Load(); users > 0; users = l.users.Load() {
		if l.users.CompareAndSwap(users, users+1) {
			return func() { l.free <- struct{}{}; l.leave() }
		}
	}
	return nil
}

func (l *heldPermit) tryTake() bool {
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

func (g *permitLimiter) take(ctx context.Context) bool {
	return g.permits.TryAcquirePermit() || g.permits.AcquirePermitWithMaxWait(ctx, g.maxWait) == nil
}

// takeOrBorrow is for a rate limit, which counts a nested call if it can. A permit is not given back.
func (g *permitLimiter) takeOrBorrow(ctx context.Context, from *heldPermit) func() {
	if g.take(ctx) || ctx.Err() == nil && from.tryTake() {
		return func() {}
	}
	return nil
}

// borrowOrTake is for a bulkhead. A call that waits takes its caller's place or a new one, whichever is free first.
func (g *permitLimiter) borrowOrTake(ctx context.Context, from *heldPermit) (giveBack func()) {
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
