package cache

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/nested"
)

// change applies changes to the store once the writes behind them have taken effect, or may have. Cancelling
// ctx does not stop it, since those writes stand regardless.
func (c *Cache) change(ctx context.Context, changes ...change) error {
	record(ctx, changes)
	if !transaction.Active(ctx) {
		return c.changeNow(ctx, changes, transaction.Err(ctx) == nil)
	}
	c.noteInTransaction(ctx, changes)
	// The work of a handler with tags.NoTransaction may stand already, and may survive a rollback.
	external := c.external[nested.Handler(ctx)]
	if external {
		_ = c.changeNow(ctx, changes, false) // they are made again at the end, and a failure then is logged
	}
	var refused error
	for _, one := range changes {
		refused = errors.Join(refused, c.onCommit.Add(ctx, one))
	}
	if external || refused != nil {
		transaction.AfterEnd(ctx, func(ctx context.Context, outcome transaction.Outcome) error {
			if outcome == transaction.RolledBack && external || outcome != transaction.RolledBack && refused != nil {
				return c.changeNow(ctx, changes, false)
			}
			return nil
		})
	}
	return nil
}

func (c *Cache) afterEnd(ctx context.Context, changes []change, outcome transaction.Outcome) error {
	if outcome == transaction.RolledBack {
		return nil
	}
	return c.changeNow(ctx, changes, outcome == transaction.Committed)
}

// apply makes all the changes in one step, so that no entry is refilled from another that is about to be
// removed. If the writes are not certain to stand, it removes entries and sets none.
func (c *Cache) apply(ctx context.Context, changes []change, certain bool) error {
	changes = settle(changes, certain)
	defer c.forgetLoads(changes)
	var errs []error
	setAll := func(dependent bool) {
		for _, one := range changes {
			if one.set == nil || one.dependent != dependent {
				continue
			}
			if err := one.set(ctx); err != nil {
				errs = append(errs, fmt.Errorf("cache: set %v: %w", one.entry.Query, err))
			}
		}
	}
	setAll(false)
	var entries []Entry
	for _, one := range changes {
		if one.set == nil || one.dependent {
			entries = append(entries, one.entry)
		}
	}
	if err := c.deleteAll(ctx, entries); err != nil {
		errs = append(errs, fmt.Errorf("cache: invalidate %v: %w", entries[0].Query, err))
	}
	setAll(true)
	return errors.Join(errs...)
}

// settle leaves the last change of each entry. A value is dropped if a later removal of a group may cover it.
func settle(changes []change, certain bool) (last []change) {
	seen, groupRemoved := map[Entry]bool{}, false
	for _, one := range slices.Backward(changes) {
		if !certain || one.dependent && groupRemoved {
			one.set = nil
		}
		if groupRemoved = groupRemoved || one.isOfGroup(); !seen[one.entry] {
			seen[one.entry], last = true, append(last, one)
		}
	}
	slices.Reverse(last)
	return last
}

func (one change) isOfGroup() bool {
	return one.query == nil || one.entry.Query != one.query.entry.Query
}

// deleteAll is for a store that deletes one entry at a time. Between two deletions, an entry can be refilled
// from a nested query's entry that is still there. So it deletes repeatedly, and each round covers one more
// level of nesting.
func (c *Cache) deleteAll(ctx context.Context, entries []Entry) error {
	if grouper, ok := c.store.(Grouper); ok && len(entries) > 1 {
		return grouper.DeleteAll(ctx, entries)
	}
	types := map[reflect.Type]bool{}
	for _, e := range entries {
		types[e.Query] = true
	}
	const ownLevels = 4 // of a query that nests itself
	var errs []error
	for round := 0; round < min(len(entries), max(len(types), ownLevels)) && len(errs) == 0; round++ {
		for _, e := range entries {
			if err := c.store.Delete(ctx, e); err != nil {
				errs = append(errs, err)
			}
		}
	}
	return errors.Join(errs...)
}

// forgetLoads keeps new callers from joining a load that may have read the data before these changes.
func (c *Cache) forgetLoads(changes []change) {
	for _, one := range changes {
		if one.query != nil {
			one.query.flights.forget(func(base string) bool { return base == one.entry.Key || one.isOfGroup() })
			continue
		}
		for _, q := range c.all {
			if q.tagged {
				q.flights.forget(func(string) bool { return true })
			}
		}
	}
}
