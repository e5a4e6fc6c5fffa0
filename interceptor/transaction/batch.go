package transaction

import (
	"context"
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

// Batch gathers items while a transaction runs, to write them in it as one, just
// before it commits. Its address is its identity, so keep one and do not copy it.
type Batch[T any] struct {
	// Flush receives the items of one transaction, in order, less those that were added
	// under a savepoint that was rolled back. Its context is still in the transaction,
	// and an error rolls that back. It is not called for a transaction that has failed.
	Flush func(ctx context.Context, items []T) error
}

var errFlushed = fmt.Errorf("%w: this batch has been flushed: add to it before the command returns", ErrCannotJoin)

// Add adds an item to the transaction of ctx. With no transaction it calls Flush at
// once. It fails with [ErrCannotJoin] once the flushing of this batch has begun.
func (b *Batch[T]) Add(ctx context.Context, item T) error {
	s, err := scopeOf(ctx)
	if err != nil {
		return err
	}
	if s == nil {
		return b.Flush(ctx, []T{item})
	}
	t := s.tree
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(s.savepoint); err != nil {
		return err
	}
	if t.flushed.all || slices.Contains(t.flushed.batches, flusher(b)) {
		return errFlushed
	}
	t.used, t.batched = true, append(t.batched, batched{b, item, t.enclosing(s.savepoint)})
	t.noteWrite(nil, s.savepoint, nil)
	return nil
}

type flusher interface {
	flush(ctx context.Context, items []any) error
}

type batched struct {
	batch flusher
	item  any
	under *savepoint
}

// flushed says which batches of a tree take no more items.
type flushed struct {
	batches []flusher
	all     bool
}

func (b *Batch[T]) flush(ctx context.Context, items []any) error {
	typed := make([]T, len(items))
	for n, item := range items {
		typed[n], _ = item.(T) // nil if T is an interface and the item was nil
	}
	return b.Flush(ctx, typed)
}

// flush writes the batches of a tree whose work has succeeded so far.
func (t *tree) flush(ctx context.Context, call *interceptor.Invocation) error {
	for batch, items := t.nextBatch(); batch != nil; batch, items = t.nextBatch() {
		if err := batch.flush(call.HandlerContext(ctx), items); err != nil {
			return err
		}
	}
	return nil
}

// nextBatch takes the items of the batch that was first added to, or returns nil if none is left.
func (t *tree) nextBatch() (batch flusher, items []any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failIfBusy()
	t.batched = slices.DeleteFunc(t.batched, func(b batched) bool { return b.under.isUndone() })
	if len(t.batched) == 0 || t.failure != nil {
		t.flushed.all = true
		return nil, nil
	}
	batch = t.batched[0].batch
	t.flushed.batches = append(t.flushed.batches, batch)
	t.batched = slices.DeleteFunc(t.batched, func(b batched) bool {
		if b.batch == batch {
			items = append(items, b.item)
		}
		return b.batch == batch
	})
	return batch, items
}
