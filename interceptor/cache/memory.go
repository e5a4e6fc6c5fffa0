package cache

import (
	"context"
	"fmt"
	"reflect"
	"time"

	"github.com/maypok86/otter/v2"
)

// NewMemory returns a store that keeps up to maxEntries results in this process.
// It starts no goroutine and needs no closing. An expired result is never
// returned, and holds its place until it is replaced or evicted.
func NewMemory(maxEntries int) (Store, error) {
	if maxEntries < 1 {
		return nil, fmt.Errorf("cache: a limit of %d entries holds nothing: give 1 or more", maxEntries)
	}
	return newMemory(maxEntries), nil
}

// newMemory leaves otter's own expiry off, because that runs a goroutine for as
// long as the cache is reachable, and has otter evict on the caller's goroutine.
func newMemory(maxEntries int) Store {
	return memory{otter.Must(&otter.Options[memoryKey, *slot]{
		MaximumSize: maxEntries,
		Executor:    func(fn func()) { fn() },
	})}
}

type memory struct {
	slots *otter.Cache[memoryKey, *slot]
}

type memoryKey struct {
	query reflect.Type
	key   string
}

// slot holds a value, or reserves the place for a load. Whatever replaces or
// removes a reservation thereby stops that load from being stored.
type slot struct {
	value    any
	expires  time.Time // zero for never
	reserved bool
}

func newSlot(value any, ttl time.Duration) *slot {
	s := &slot{value: value}
	if ttl > 0 {
		s.expires = time.Now().Add(ttl)
	}
	return s
}

func (s *slot) live() bool { return !s.reserved && (s.expires.IsZero() || time.Until(s.expires) > 0) }

func (m memory) Get(_ context.Context, e Entry) (any, bool, error) {
	if s, ok := m.slots.GetIfPresent(memoryKey{e.Query, e.Key}); ok && s.live() {
		return s.value, true, nil
	}
	return nil, false, nil
}

func (m memory) Fill(_ context.Context, e Entry, load func() (any, bool)) error {
	key, reservation := memoryKey{e.Query, e.Key}, &slot{reserved: true}
	m.slots.Compute(key, func(old *slot, found bool) (*slot, otter.ComputeOp) {
		if found && old.live() {
			return nil, otter.CancelOp
		}
		return reservation, otter.WriteOp
	})
	var loaded *slot
	defer m.slots.Compute(key, func(old *slot, _ bool) (*slot, otter.ComputeOp) {
		switch {
		case old != reservation:
			return nil, otter.CancelOp
		case loaded == nil:
			return nil, otter.InvalidateOp
		}
		return loaded, otter.WriteOp
	})
	if value, ok := load(); ok {
		loaded = newSlot(value, e.TTL)
	}
	return nil
}

func (m memory) Set(_ context.Context, e Entry, value any) error {
	m.slots.Set(memoryKey{e.Query, e.Key}, newSlot(value, e.TTL))
	return nil
}

func (m memory) Delete(_ context.Context, e Entry) error {
	m.slots.Invalidate(memoryKey{e.Query, e.Key})
	return nil
}
