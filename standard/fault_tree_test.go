package standard_test

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// place is where in a call tree the next step is taken.
type place struct {
	*attempt
	rand       *rand.Rand // this goroutine's
	depth      int
	under      *level // the innermost savepoint, or the root
	outside    *level // the innermost command with tags.NoTransaction, or nil
	concurrent bool   // other goroutines are using the transaction

	heldReal, heldAware transaction.Querier // from an earlier call of transaction.SQL
}

func (p place) oneIn(n int) bool { return p.rand.IntN(n) == 0 }

func (p place) pick(from []string) string { return from[p.rand.IntN(len(from))] }

// node is the body of a handler, a savepoint or a goroutine.
func (p place) node(ctx context.Context) error {
	p.depth++
	p.hold(ctx)
	for range 1 + p.rand.IntN(3) {
		if err := p.step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p place) step(ctx context.Context) error {
	switch n := p.rand.IntN(100); {
	case n < 12:
		return p.fault(ctx)
	case n < 17:
		return p.count(ctx)
	case n < 21:
		return p.read(ctx)
	case n < 23:
		p.failingQuery(ctx)
	case n < 25:
		p.straggle(ctx)
	case n < 31:
		return p.orm(ctx)
	case n < 65 || p.depth > 3:
		return p.write(ctx)
	case n < 74:
		return p.command(ctx, p.send)
	case n < 78:
		return p.command(ctx, func(ctx context.Context, w work) error { return bus.Publish(ctx, p.bus, happened(w)) })
	case n < 81:
		p.swallow("swallowed command", survive(func() error { return p.command(ctx, p.send) }))
	case n < 86:
		return p.outsideCommand(ctx)
	case n < 90:
		return p.fork(ctx)
	default:
		p.savepoint(ctx)
	}
	return nil
}

func survive(fn func() error) (err error) {
	defer func() {
		if value := recover(); value == "boom" {
			err = errBoom
		} else if value != nil {
			panic(value)
		}
	}()
	return fn()
}

// swallow drops err without a rollback.
func (p place) swallow(event string, err error) {
	if err != nil {
		p.note(event)
	}
	if p.failureSpoils && errors.Is(err, errStatement) {
		p.excuse()
	}
}

func (p place) send(ctx context.Context, w work) error { return bus.Send(ctx, p.bus, do[trial](w)) }

// command runs a nested command or listener, whose failure rules out the commit.
func (p place) command(ctx context.Context, send func(context.Context, work) error) error {
	p.note("command")
	doom, failed := func() { p.locked(func() { p.under.doomed = true }) }, false
	err := send(ctx, func(ctx context.Context) error {
		defer func() {
			if failed { // before the transaction hears of it, and so before another goroutine can
				doom()
			}
		}()
		failed = true
		err := p.node(ctx)
		failed = err != nil
		return err
	})
	if !failed && p.expect(ctx, "command", err) != nil {
		doom()
	}
	return err
}

// outsideCommand runs a command with tags.NoTransaction. Its failure leaves the transaction and
// its own SQL as they are, but has its effects compensated even if the caller commits.
func (p place) outsideCommand(ctx context.Context) error {
	p.note("outside command")
	p.outside = &level{parent: p.outside}
	var inner error
	err := survive(func() error {
		return bus.Send(ctx, p.bus, do[outsideCommand](func(ctx context.Context) error {
			p.compensate(ctx, p.newEntry())
			inner = errBoom // if it panics
			if inner = p.node(ctx); inner == nil && p.oneIn(3) {
				inner = errBoom
			}
			return inner
		}))
	})
	if err == nil {
		p.note("outside command succeeded")
		return nil
	}
	if inner == nil {
		_ = p.expect(ctx, "outside command", err)
	}
	p.locked(func() { p.outside.failed = true })
	if p.swallow("outside command failed", err); p.oneIn(4) {
		return err
	}
	return nil
}

func (p place) savepoint(ctx context.Context) {
	p.note("savepoint")
	p.under = p.open(p.under)
	var inner error
	err := survive(func() error {
		return transaction.Savepoint(ctx, func(ctx context.Context) error {
			inner = errBoom // if it panics
			if inner = p.node(ctx); inner == nil && p.oneIn(5) {
				inner = errBoom
			}
			return inner
		})
	})
	var doomed, doomedAbove bool
	p.locked(func() {
		doomed, doomedAbove = p.under.doomed, p.under.parent.any(func(l *level) bool { return l.doomed })
	})
	if err == nil {
		assert.False(p.t, inner != nil || doomed, "a savepoint was released despite a failure")
		p.note("savepoint released")
		return
	}
	if inner == nil && !doomed && !doomedAbove {
		_ = p.expect(ctx, "savepoint", err)
	}
	if errors.Is(inner, errEnding) {
		p.note(p.ending + " under a savepoint")
	}
	p.rolledBack(p.under, "savepoint rolled back")
	p.releaseStragglers(p.under, "straggler after a savepoint")
}
