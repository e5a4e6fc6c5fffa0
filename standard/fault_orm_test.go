package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
)

// orm does what GORM's Transaction does: it begins a transaction of its own on the aware pool,
// and nests others in that by sending savepoints as text.
func (p place) orm(ctx context.Context) error {
	first, err := p.beginORM(ctx)
	if err != nil {
		return err
	}
	err = first.body(ctx, first.inside, 1)
	if !p.oneIn(8) {
		return first.end(ctx, err)
	}
	// The second is still in use when the first ends, which a stack of savepoints cannot do by itself.
	p.note("ORM transactions interleaved")
	if p.failureSpoils && errors.Is(err, errStatement) { // no savepoint can be set until the first has rolled back
		p.excuse()
	}
	second, refusal := p.beginORM(ctx)
	if err = first.end(ctx, err); refusal != nil {
		return errors.Join(err, refusal)
	}
	return errors.Join(err, second.end(ctx, second.body(ctx, second.inside, 1)))
}

type ormTx struct {
	caller, inside place
	tx             *sql.Tx
	entries        []*entry
}

func (p place) beginORM(ctx context.Context) (o *ormTx, err error) {
	p.note("ORM begin")
	o = &ormTx{caller: p, inside: p}
	o.inside.under = p.open(p.under)
	o.tx, err = p.aware.BeginTx(ctx, nil)
	return o, p.expect(ctx, "BeginTx", err)
}

// end commits unless the body has failed with err. It swallows most failures.
func (o *ormTx) end(ctx context.Context, err error) error {
	p := o.caller
	if err == nil {
		err = p.expect(ctx, "ORM commit", o.tx.Commit())
	} else {
		_ = p.expect(ctx, "ORM rollback", o.tx.Rollback())
	}
	if err != nil {
		if p.rolledBack(o.inside.under, "ORM rollback"); p.oneIn(4) {
			return err
		}
		return nil
	}
	p.note("ORM commit")
	for _, e := range o.entries { // only now, since the ORM's rollback knows nothing of hooks
		if slices.Contains(p.standing(), e.id) {
			p.compensate(ctx, e)
			p.announce(ctx, e)
		}
	}
	return nil
}

func (o *ormTx) body(ctx context.Context, p place, depth int) (err error) {
	for range 1 + p.rand.IntN(2) {
		switch n := p.rand.IntN(100); {
		case n < 15:
			err = errBoom
		case n < 22:
			err = p.failingStatement(ctx, o.tx)
		case n < 28: // a mistake that applications make, and not to be undone by the ORM's rollback
			p.note("write beside the ORM")
			err = o.caller.writeOn(ctx, p.querier(ctx, p.pick(sharedWays)))
		case n < 50 && depth < 3:
			err = o.nested(ctx, p, depth)
		default:
			e := p.newEntry()
			o.entries, err = append(o.entries, e), p.insert(ctx, o.tx, e)
		}
		if err != nil {
			break
		}
	}
	if errors.Is(err, errEnding) {
		p.note(p.ending + " under a savepoint")
	}
	return err
}

func (o *ormTx) nested(ctx context.Context, p place, depth int) error {
	name := fmt.Sprint("sp", depth)
	send := func(verb string) error { return p.expect(ctx, verb, errOf(o.tx.ExecContext(ctx, verb+" "+name))) }
	p.note("ORM savepoint")
	p.under = p.open(p.under)
	if err := send("SAVEPOINT"); err != nil {
		return err
	}
	if o.body(ctx, p, depth+1) != nil {
		defer p.rolledBack(p.under, "ORM savepoint rolled back")
		return send("ROLLBACK TO SAVEPOINT")
	}
	if p.oneIn(2) { // GORM releases none
		return nil
	}
	p.note("ORM savepoint released")
	return send("RELEASE SAVEPOINT")
}
