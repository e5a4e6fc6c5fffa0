package standard_test

import (
	"context"
	"errors"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

var plainFaults = []string{"error", "permanent error", "SQL error", "panic", "cancellation", "unnoticed cancellation", "timeout", "unnoticed timeout"}

// errEnding marks the error of a real deadlock or interrupt.
var errEnding = errors.New("deadlock or interrupt")

func (p place) fault(ctx context.Context) error {
	kind := p.pick(plainFaults)
	if kind == "SQL error" || p.oneIn(4) { // more often than the rest, since it has many forms
		return p.failingStatement(ctx, p.anyWay(ctx))
	}
	p.note(kind)
	switch kind {
	case "error":
		return errBoom
	case "permanent error":
		return resilience.Permanent(errBoom)
	case "panic":
		panic("boom")
	case "cancellation", "unnoticed cancellation":
		p.cancel()
	}
	p.locked(func() { p.stopped = true })
	if err := hang(ctx); kind == "cancellation" || kind == "timeout" {
		return err
	}
	return nil
}

// failingStatement returns the error of a statement, or swallows it.
func (p place) failingStatement(ctx context.Context, q transaction.Querier) (err error) {
	kind, swallowed := "SQL error", p.oneIn(2)
	switch {
	case !p.oneIn(p.endingOdds):
		err = p.mustBeRefused(p.exec(ctx, q, "INSERT INTO writes VALUES (NULL)"))
	case p.ending == "interrupt":
		kind, err = p.ending, p.interrupt(ctx, q)
	default:
		kind, err = p.ending, p.deadlock(ctx, q)
	}
	if kind == p.ending && !errors.Is(err, errEnding) { // something else came first
		return err
	}
	if p.note(kind); swallowed {
		p.swallow("swallowed "+kind, err)
		return nil
	}
	return err
}

// ended records that the database has failed a statement with a deadlock or an interrupt.
func (p place) ended(err error) error {
	if !p.failureSpoils { // the whole transaction is gone, where PostgreSQL loses only a savepoint's work
		p.locked(func() { p.excused, p.mustFail = true, true })
	}
	return errors.Join(errEnding, p.mustBeRefused(err))
}

// interrupt runs an endless write, which cancels its own context once SQLite is at work on it.
func (p place) interrupt(ctx context.Context, q transaction.Querier) error {
	statement, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	id, began := lastInterrupt.Add(1), time.Now()
	interrupts.Store(id, func() error {
		cancel(errEnding)
		if !errors.Is(context.Cause(statement), errEnding) && time.Since(began) > time.Second {
			return statement.Err() // before 1.61 the driver misses a cancellation that comes as the statement starts
		}
		return nil
	})
	defer interrupts.Delete(id)
	err := p.exec(statement, q, endlessWrite(id))
	if !errors.Is(context.Cause(statement), errEnding) {
		return p.expect(ctx, "endless write", err)
	}
	return p.ended(err)
}

// deadlock locks two rows in the opposite order to a rival, which is set up to win.
func (p place) deadlock(ctx context.Context, q transaction.Querier) error {
	if p.rivalled.Swap(true) { // the first rival may be waiting for this transaction still
		return nil
	}
	const lockFirst, lockSecond = "UPDATE locks SET n = n + 1 WHERE id = 1", "UPDATE locks SET n = n + 1 WHERE id = 2"
	for _, statement := range append(p.victimSetUp, lockFirst) {
		if err := p.exec(ctx, q, statement); err != nil {
			return p.expect(ctx, statement, err)
		}
	}
	background := p.t.Context()
	rival, err := p.other.BeginTx(background, nil)
	if !assert.NoError(p.t, err) {
		return err
	}
	for _, statement := range p.rivalSetUp {
		assert.NoError(p.t, errOf(rival.ExecContext(background, statement)))
	}
	gone := make(chan struct{})
	p.rivals.Go(func() {
		defer close(gone)
		assert.NoError(p.t, errOf(rival.ExecContext(background, lockFirst)), "the rival")
		assert.NoError(p.t, rival.Rollback())
	})
	for waiting := p.rivalWaits == ""; !waiting; {
		select {
		case <-gone: // another goroutine's rollback has freed the row
			waiting = true
		default:
			waiting = !assert.NoError(p.t, p.other.QueryRowContext(background, p.rivalWaits).Scan(&waiting)) || waiting
		}
	}
	if err = p.exec(ctx, q, lockSecond); !transaction.IsConflict(err) {
		if !p.concurrent && err == nil {
			err = errors.New("there was none")
		}
		return p.expect(ctx, "deadlock", err)
	}
	return p.ended(err)
}
