package standard_test

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// wayKey holds the name of a worker's write, for the report of a failure.
type wayKey struct{}

// write changes one row in one of the ways that an application can, or tries to and rolls back.
func (t *proofTable) write(ctx context.Context, random *rand.Rand, id int, reference *proofTable) (way string) {
	version, doomed, a := t.versions.Add(1), t.versions.Add(1), &app{bus: t.bus}
	update := func(version int64) work {
		return func(ctx context.Context) error {
			defer t.yield()
			const upsert = "INSERT INTO cells VALUES (?1, ?2) ON CONFLICT DO UPDATE SET version = max(version, ?2)"
			return errOf(t.db.ExecContext(ctx, upsert, t.key(ctx, id).name(), version))
		}
	}
	// steps stops at the first error.
	steps := func(all ...work) work {
		return func(ctx context.Context) (err error) {
			for n := 0; n < len(all) && err == nil; n++ {
				err = all[n](ctx)
			}
			return err
		}
	}
	look := func(table *proofTable, own int64) work {
		return func(ctx context.Context) error { table.read(ctx, random.IntN(3), id, own); return nil }
	}
	command := func(all ...work) work {
		return func(ctx context.Context) error { return send[plain](ctx, a, steps(all...)) }
	}
	outside := func(all ...work) work {
		return func(ctx context.Context) error { return send[outsideCommand](ctx, a, steps(all...)) }
	}
	companions := func(all ...work) work {
		return func(ctx context.Context) error { return t.change(ctx, id, steps(all...)) }
	}
	run := func(all ...work) work {
		return func(ctx context.Context) error {
			return transaction.Run(ctx, transaction.SQLManager(t.db), nil, steps(all...))
		}
	}
	undone := func(all ...work) work {
		return func(ctx context.Context) error {
			assert.ErrorIs(t.t, transaction.Savepoint(ctx, steps(steps(all...), returning(errBoom))), errBoom)
			return nil
		}
	}
	offer := func(context.Context) error { t.offered.Store(version, true); return nil }
	// Pages go before the row, so that they can be filled again from what has yet to go.
	pages := func(ctx context.Context) error {
		return errors.Join(t.invalidate[2](ctx, id), t.invalidate[1](ctx, id))
	}
	row := func(ctx context.Context) error { return t.invalidate[0](ctx, id) }

	ways := []struct {
		name string
		do   work
		err  error
	}{
		{"companions", companions(look(reference, 0), update(version), offer), nil},
		{"Invalidate", command(look(reference, 0), update(version), pages, row, look(t, version), offer), nil},
		{"nested", command(companions(update(version)), command(look(t, version)), offer), nil},
		{"savepoint", command(companions(update(version)), undone(companions(update(doomed)), look(t, doomed)), look(t, version), offer), nil},
		{"Run", run(update(version), pages, row, look(t, version), offer), nil},
		{"commands in Run", run(companions(update(version)), command(look(t, version)), offer), nil},
		{"bit by bit", outside(offer, update(version), pages, look(t, 0), row), nil},
		{"bit by bit in commands", outside(offer, update(version), command(pages), look(t, 0), command(row)), nil},
		{"rollback", command(companions(update(doomed)), look(t, doomed), returning(errBoom)), errBoom},
		{"rollback of Run", run(update(doomed), pages, row, look(t, doomed), returning(errBoom)), errBoom},
	}
	w := ways[random.IntN(len(ways))]
	if err := w.do(context.WithValue(ctx, wayKey{}, w.name)); assert.ErrorIs(t.t, err, w.err, "seed %d, %s", t.seed, w.name) && err == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.returned[t.key(ctx, id)] = max(t.returned[t.key(ctx, id)], version)
	}
	return w.name
}
