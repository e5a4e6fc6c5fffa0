package cache

import (
	"context"
	"log/slog"
	"slices"
	"sync"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// treeChanges is what one call tree has changed.
type treeChanges struct {
	mu sync.Mutex

	pending map[*queryBase]bool // the queries that its transactions change; nil stands for tags
	applied map[*Cache]*applied
}

// applied are the changes that have reached the store. Each transaction, and each call outside one, is one
// round.
type applied struct {
	ctx     context.Context
	changes []change
	rounds  int
}

func (c *Cache) noteInTransaction(ctx context.Context, changes []change) {
	if !c.anyReference {
		return
	}
	if t := interceptor.TreeValue[treeChanges](ctx); t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.pending == nil {
			t.pending = map[*queryBase]bool{}
		}
		for _, one := range changes {
			t.pending[one.query] = true
		}
	}
}

// changedInTree reports whether the tree of ctx may have written to this query's reference data.
func (q *queryBase) changedInTree(ctx context.Context) bool {
	t := interceptor.TreeValue[treeChanges](ctx)
	if t == nil {
		return true
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.pending[q] || q.tagged && t.pending[nil]
}

// changeNow also notes the changes in the tree of ctx, and in those that are waiting for this hook.
func (c *Cache) changeNow(ctx context.Context, changes []change, certain bool) error {
	ctx = context.WithoutCancel(ctx)
	for in := ctx; in != nil; in = nested.Waiting(in) {
		if t := interceptor.TreeValue[treeChanges](in); t != nil {
			t.note(ctx, c, settle(changes, certain))
		}
	}
	return c.apply(ctx, changes, certain)
}

func (t *treeChanges) note(ctx context.Context, c *Cache, changes []change) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.applied == nil {
		t.applied = map[*Cache]*applied{}
	}
	if t.applied[c] == nil {
		t.applied[c] = &applied{ctx: ctx}
	}
	m := t.applied[c]
	m.changes, m.rounds = append(m.changes, changes...), m.rounds+1
}

// Close repeats, in one step, the removals that the tree has made in several. Between those, an entry may have
// been refilled from another that had yet to be removed.
func (t *treeChanges) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for c, m := range t.applied {
		changes := settle(m.changes, true)
		if m.rounds < 2 || len(changes) < 2 {
			continue
		}
		removals := slices.DeleteFunc(changes, func(one change) bool { return one.set != nil })
		if err := c.apply(m.ctx, removals, false); err != nil {
			c.logger.LogAttrs(m.ctx, slog.LevelWarn, "cache: repeating the invalidations of a call failed", slog.Any("error", err))
		}
	}
	return nil
}
