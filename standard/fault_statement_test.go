package standard_test

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/undo"
)

// The ways into a transaction. Goroutines may use only the shared ones.
const (
	viaAware     = "Aware"
	viaQuerier   = "NewQuerier"
	viaAwareSQL  = "SQL on the aware pool"
	viaHeldAware = "held Tx of the aware pool"
	viaRealSQL   = "SQL on the real pool"
	viaHeldReal  = "held Tx of the real pool"
)

var (
	sharedWays = []string{viaAware, viaQuerier, viaAwareSQL, viaHeldAware}
	allWays    = append(slices.Clip(sharedWays), viaRealSQL, viaHeldReal)
)

// hold sometimes takes a *sql.Tx, for the steps here and below to use later.
func (p *place) hold(ctx context.Context) {
	if p.oneIn(4) {
		p.heldAware = p.querier(ctx, viaAwareSQL)
	}
	if p.oneIn(10) && !p.concurrent {
		p.heldReal = p.querier(ctx, viaRealSQL)
	}
}

func (p place) anyWay(ctx context.Context) transaction.Querier {
	if p.concurrent {
		return p.querier(ctx, p.pick(sharedWays))
	}
	if p.heldReal != nil && p.oneIn(2) { // where the transaction sees least
		return p.querier(ctx, viaHeldReal)
	}
	return p.querier(ctx, p.pick(allWays))
}

func (p place) querier(ctx context.Context, way string) (q transaction.Querier) {
	switch way {
	case viaQuerier:
		q = transaction.NewQuerier(p.real)
	case viaAwareSQL:
		q = transaction.SQL(ctx, p.aware)
	case viaHeldAware:
		q = p.heldAware
	case viaRealSQL:
		p.locked(func() { p.exposed = true })
		q = transaction.SQL(ctx, p.real)
	case viaHeldReal:
		q = p.heldReal
	}
	if q == nil {
		q, way = p.aware, viaAware
	}
	p.note(way)
	return q
}

func (p place) exec(ctx context.Context, q transaction.Querier, statement string) error {
	defer p.change(p.under)()
	return errOf(q.ExecContext(ctx, statement))
}

func (p place) newID() (id int) {
	p.locked(func() { p.serial++; id = p.serial })
	return id
}

func (p place) newEntry() *entry {
	e := &entry{under: p.under, outside: p.outside}
	p.locked(func() { p.serial++; e.id, p.entries = p.serial, append(p.entries, e) })
	return e
}

func insertion(id int) string { return fmt.Sprintf("INSERT INTO writes VALUES (%d)", id) }

func (p place) write(ctx context.Context) error { return p.writeOn(ctx, p.anyWay(ctx)) }

func (p place) writeOn(ctx context.Context, q transaction.Querier) error {
	e := p.newEntry()
	p.compensate(ctx, e)
	err := p.insert(ctx, q, e)
	if err == nil {
		p.announce(ctx, e)
	}
	return err
}

func (p place) insert(ctx context.Context, q transaction.Querier, e *entry) (err error) {
	if p.oneIn(16) {
		err = p.insertPrepared(ctx, q, e.id)
	} else {
		err = p.exec(ctx, q, insertion(e.id))
	}
	p.locked(func() { e.written, p.story = err == nil, append(p.story, fmt.Sprint("write ", e.id)) })
	return p.expect(ctx, "write", err)
}

func (p place) insertPrepared(ctx context.Context, q transaction.Querier, id int) error {
	p.note("prepared write")
	defer p.change(p.under)()
	stmt, err := q.PrepareContext(ctx, "INSERT INTO writes VALUES ("+p.parameter+")")
	if err != nil {
		return err
	}
	defer func() { _ = p.expect(ctx, "closing a statement", stmt.Close()) }()
	return errOf(stmt.ExecContext(ctx, id))
}

func (p place) compensate(ctx context.Context, e *entry) {
	defer p.change(p.under)()
	p.locked(func() { e.registered = true })
	assert.NoError(p.t, undo.Register(ctx, func(ctx context.Context) error {
		p.locked(func() { e.undone++ })
		assert.NoError(p.t, ctx.Err(), "a compensation's context")
		return nil
	}))
}

// announce registers what is to follow the commit of a write.
func (p place) announce(ctx context.Context, e *entry) {
	defer p.change(p.under)()
	transaction.AfterCommit(ctx, func(context.Context) error { p.locked(func() { e.hooked++ }); return nil })
	assert.NoError(p.t, cache.Invalidate(ctx, p.cache, ask[trial](nil)))
}

// visible returns the writes that a read must see. Those under another goroutine's savepoint may come and go.
func (p place) visible() []int {
	if p.concurrent {
		return p.written(func(e *entry) bool { return p.under.within(e.under) })
	}
	return p.standing()
}

// count asks the cached query, which inside a transaction must see that transaction's writes.
func (p place) count(ctx context.Context) error {
	p.note("count")
	want := p.earlier + len(p.visible())
	count, err := bus.Ask[int](ctx, p.bus, ask[trial](func(ctx context.Context) (n int, err error) {
		err = p.anyWay(ctx).QueryRowContext(ctx, "SELECT count(*) FROM writes").Scan(&n)
		return n, err
	}))
	if err == nil && (count < want || count > want && !p.concurrent) {
		_ = p.expect(ctx, "count", fmt.Errorf("got %d, want %d", count, want))
	}
	return p.expect(ctx, "count", err)
}

// read goes through the rows, and may write before it has closed them.
func (p place) read(ctx context.Context) error {
	p.note("read")
	want, exact := p.visible(), !p.concurrent
	var whileOpen work
	if p.oneIn(2) {
		p.concurrent, exact = true, false // the driver's own transaction cannot do this
		whileOpen = func(ctx context.Context) error { p.note("write while rows are open"); return p.write(ctx) }
	}
	ids, err := p.selectRows(ctx, p.anyWay(ctx), whileOpen)
	if err == nil && (exact && len(ids) != len(want) || slices.ContainsFunc(want, func(id int) bool { return !slices.Contains(ids, id) })) {
		_ = p.expect(ctx, "read", fmt.Errorf("got %v, want %v", ids, want))
	}
	return p.expect(ctx, "read", err)
}

// failingQuery swallows the failure of a nested query, which does not rule out the commit.
func (p place) failingQuery(ctx context.Context) {
	err := survive(func() error {
		return errOf(bus.Ask[int](ctx, p.bus, ask[trial](func(ctx context.Context) (n int, _ error) {
			switch p.rand.IntN(3) {
			case 0:
				return 0, errBoom
			case 1:
				panic("boom")
			}
			return 0, p.mustBeRefused(p.anyWay(ctx).QueryRowContext(ctx, "SELECT missing FROM writes").Scan(&n))
		})))
	})
	p.swallow("swallowed query", err)
}

// errStatement marks the error of a statement that the test has made to fail.
var errStatement = errors.New("failing statement")

func (p place) mustBeRefused(err error) error {
	assert.Error(p.t, err, "a statement that cannot succeed")
	if p.failureSpoils && p.concurrent { // for the other goroutines, whatever this one does about it
		p.excuse()
	}
	return errors.Join(errStatement, err)
}
