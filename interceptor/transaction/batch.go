package transaction

import (
	"context"
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
)

// Batch is for adapters. It gathers items while a transaction runs, to write them in it as one, just before it
// commits. Its address is its identity, so keep one and do not copy it.
type Batch[T any] struct {
	// Flush receives the items of one transaction, in order, less those that were added
	// under a savepoint that was rolled back. Its context is still in the transaction,
	// and an error rolls that back. It is not called for a transaction that has failed.
	Flush func(ctx context.Context, items []T) error

	// AfterEnd receives the same items once the transaction has ended, whatever its outcome, before
	// the hooks. See the function [AfterEnd]. Either of the two functions may be nil.
	AfterEnd func(ctx context.Context, items []T, outcome Outcome) error
}

var errFlushed = fmt.Errorf("%w: this batch has been flushed: add to it before the command returns", ErrCannotJoin)

// Add adds an item to the transaction of ctx. With no transaction it calls both functions at
// once. It fails with [ErrCannotJoin] once the flushing of this batch has begun.
func (b *Batch[T]) Add(ctx context.Context, item T) error {
	s, err := scopeOf(ctx)
	if err != nil {
		return err
	}
	if s == nil {
		return b.addAlone(ctx, []T{item})
	}
	t := s.tree
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(s.savepoint); err != nil {
		return err
	}
	entry := batched{b, item, t.enclosing(s.savepoint)}
	if b.Flush != nil {
		if t.flushed.all || slices.Contains(t.flushed.batches, anyBatch(b)) {
			return errFlushed
		}
		t.used, t.batched = true, append(t.batched, entry)
	}
	if b.AfterEnd != nil {
		t.afterEndItems = append(t.afterEndItems, entry)
	}
	t.noteWrite(nil, s.savepoint, nil)
	return nil
}

func (b *Batch[T]) addAlone(ctx context.Context, items []T) (err error) {
	outcome := Committed
	if b.Flush != nil {
		if err = b.Flush(ctx, items); err != nil {
			outcome = Unknown
		}
	}
	if b.AfterEnd != nil {
		err = joinErrors(err, b.AfterEnd(ctx, items, outcome))
	}
	return err
}

// anyBatch is a Batch of any type.
type anyBatch interface {
	flush(ctx context.Context, items []any) error
	afterEnd(ctx context.Context, items []any, outcome Outcome) error
}

type batched struct {
	batch anyBatch
	item  any
	under *savepoint
}

// flushed says which batches of a tree take no more items.
type flushed struct {
	batches []anyBatch
	all     bool
}

func (b *Batch[T]) flush(ctx context.Context, items []any) error {
	return b.Flush(ctx, typed[T](items))
}

func (b *Batch[T]) afterEnd(ctx context.Context, items []any, outcome Outcome) error {
	return b.AfterEnd(ctx, typed[T](items), outcome)
}

func typed[T any](items []any) []T {
	all := make([]T, len(items))
	for n, item := range items {
		all[n], _ = item.(T) // nil if T is an interface and the item was nil
	}
	return all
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
func (t *tree) nextBatch() (batch anyBatch, items []any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failIfBusy()
	if t.failure == nil {
		batch, items = takeFirst(&t.batched)
	}
	if t.flushed.all = batch == nil; batch != nil {
		t.flushed.batches = append(t.flushed.batches, batch)
	}
	return batch, items
}

// takeFirst removes the first batch from a list, and returns its items that have not been undone.
// The caller holds the tree's mu.
func takeFirst(list *[]batched) (batch anyBatch, items []any) {
	*list = slices.DeleteFunc(*list, func(b batched) bool {
		if b.under.isUndone() {
			return true
		}
		if batch == nil {
			batch = b.batch
		}
		if b.batch == batch {
			items = append(items, b.item)
		}
		return b.batch == batch
	})
	return batch, items
}

// batchHooks returns a hook for each batch that has an AfterEnd.
func (t *tree) batchHooks() (hooks []hook) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for len(t.afterEndItems) > 0 {
		if batch, items := takeFirst(&t.afterEndItems); batch != nil {
			hooks = append(hooks, hook{run: func(ctx context.Context, outcome Outcome) error { return batch.afterEnd(ctx, items, outcome) }})
		}
	}
	return hooks
}
