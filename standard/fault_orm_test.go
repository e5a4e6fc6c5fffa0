package standard_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// orm does what GORM's Transaction does: it begins a transaction of its own on the aware pool,
// and nests others in that by sending savepoints as text.
func (p place) orm(ctx context.Context) error {
	p.note("ORM begin")
	o := &ormTx{caller: p}
	inside := p
	inside.under = p.open(p.under)
	var err error
	if o.tx, err = p.aware.BeginTx(ctx, nil); err != nil {
		return p.expect(ctx, "BeginTx", err)
	}
	if err = o.body(ctx, inside, 1); err == nil {
		err = p.expect(ctx, "ORM commit", o.tx.Commit())
	} else {
		_ = p.expect(ctx, "ORM rollback", o.tx.Rollback())
	}
	if err != nil {
		if p.rolledBack(inside.under, "ORM rollback"); p.oneIn(4) {
			return err
		}
		return nil
	}
	p.note("ORM commit")
	for _, e := range o.entries { // only now, since the ORM's rollback knows nothing of hooks
		var stands bool
		if p.locked(func() { stands = e.written && !e.under.lost() }); stands {
			p.compensate(ctx, e)
			p.announce(ctx, e)
		}
	}
	return nil
}

type ormTx struct {
	caller  place
	tx      *sql.Tx
	entries []*entry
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
