package transaction

import (
	"context"
	"slices"
)

// Batch gathers items while a transaction runs, to write them in it as one, just
// before it commits. Its address is its identity, so keep one and do not copy it.
type Batch[T any] struct {
	// Flush receives the items of one transaction, in order, less those that were added
	// under a savepoint that was rolled back. Its context is still in the transaction,
	// and an error rolls that back. It is not called for a transaction that has failed.
	Flush func(ctx context.Context, items []T) error
}

// Add adds an item to the transaction of ctx. With no transaction it calls Flush at
// once. It fails with [ErrCannotJoin] once the flushing has begun.
func (b *Batch[T]) Add(ctx context.Context, item T) error {
	u := unitOf(ctx)
	if u == nil {
		return b.Flush(ctx, []T{item})
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.closed || u.flushing {
		return errEnded
	}
	u.batched = append(u.batched, batched{b, item})
	return nil
}

type batched struct {
	batch interface {
		flush(context.Context, []batched) error
	}
	item any
}

func (b *Batch[T]) flush(ctx context.Context, all []batched) error {
	var own []T
	for _, entry := range all {
		if entry.batch == b {
			item, _ := entry.item.(T) // nil if T is an interface and the item was nil
			own = append(own, item)
		}
	}
	return b.Flush(ctx, own)
}

// flush writes the batches of a unit whose work has succeeded so far.
func (u *unit) flush(ctx context.Context) error {
	u.mu.Lock()
	u.flushing = true
	all := u.batched
	if u.condemnIfBusy(); u.doom != nil {
		all = nil
	}
	u.mu.Unlock()
	for n, entry := range all {
		if slices.ContainsFunc(all[:n], func(earlier batched) bool { return earlier.batch == entry.batch }) {
			continue
		}
		if err := entry.batch.flush(ctx, all); err != nil {
			return err
		}
	}
	return nil
}
