package cache

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"sync"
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
	return &memory{
		activeFills: map[memoryKey]*activeFills{},
		versions:    otter.Must(&otter.Options[memoryKey, uint64]{MaximumSize: min(maxEntries, math.MaxInt/8) * 8, Executor: func(fn func()) { fn() }}),
		slots:       otter.Must(&otter.Options[memoryKey, slot]{MaximumSize: maxEntries, Executor: func(fn func()) { fn() }}),
	}
}

type memory struct {
	slots *otter.Cache[memoryKey, slot]

	// versions has a number for each parent, until that is changed or evicted. See memoryView.
	versions *otter.Cache[memoryKey, uint64]
	numbers  sync.Map // reflect.Type -> string

	mu          sync.Mutex // orders the writes; reads do not take it
	activeFills map[memoryKey]*activeFills
	lastVersion uint64
}

type memoryKey struct {
	query reflect.Type
	key   string
}

type slot struct {
	value   any
	expires time.Time // zero for never
}

// activeFills are the calls of Fill that are under way for one key.
type activeFills struct{ running, changes int }

func (m *memory) Get(_ context.Context, e Entry) (any, bool, error) {
	if s, ok := m.slots.GetIfPresent(memoryKey{e.Query, e.Key}); ok && (s.expires.IsZero() || time.Until(s.expires) > 0) {
		return s.value, true, nil
	}
	return nil, false, nil
}

func (m *memory) Fill(_ context.Context, e Entry, load func() (any, bool)) (stale bool, _ error) {
	key := memoryKey{e.Query, e.Key}
	m.mu.Lock()
	l := m.activeFills[key]
	if l == nil {
		l = new(activeFills)
		m.activeFills[key] = l
	}
	l.running++
	changes := l.changes
	m.mu.Unlock()

	var value any
	var ok bool
	defer func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if l.running--; l.running == 0 {
			delete(m.activeFills, key)
		}
		if stale = l.changes != changes; ok && !stale {
			m.put(e, value)
		}
	}()
	value, ok = load()
	return false, nil
}

func (m *memory) put(e Entry, value any) {
	s := slot{value: value}
	if e.TTL > 0 {
		s.expires = time.Now().Add(e.TTL)
	}
	m.slots.Set(memoryKey{e.Query, e.Key}, s)
}

func (m *memory) Set(_ context.Context, e Entry, value any) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.outdate(e)
	m.put(e, value)
	return nil
}

func (m *memory) Delete(ctx context.Context, e Entry) error { return m.DeleteAll(ctx, []Entry{e}) }

// DeleteAll holds the lock throughout, and no load begins without that.
func (m *memory) DeleteAll(_ context.Context, entries []Entry) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range entries {
		m.outdate(e)
		m.slots.Invalidate(memoryKey{e.Query, e.Key})
	}
	return nil
}

// outdate marks the running loads of e as stale, and invalidates the entries under e.
func (m *memory) outdate(e Entry) {
	key := memoryKey{e.Query, e.Key}
	if l := m.activeFills[key]; l != nil {
		l.changes++
	}
	m.versions.Invalidate(key)
}
