package cache

import (
	"context"
	"reflect"
	"slices"
	"strconv"
)

// memoryView keeps each value with the versions that its parents had when its load began. The value
// counts only while they still have them.
type memoryView struct {
	store   *memory
	parents []Entry
}

// dependent is a value of a view. Its type also stands in for the query's, which keeps the view's
// entries apart from the store's own.
type dependent struct {
	value    any
	versions []uint64
}

func (m *memory) Under(parents []Entry) Store { return memoryView{m, parents} }

func (v memoryView) entry(e Entry) Entry {
	e.Query, e.Key = reflect.TypeFor[dependent](), v.store.numberOf(e.Query)+e.Key
	return e
}

// numberOf returns a prefix that no other type has.
func (m *memory) numberOf(query reflect.Type) string {
	number, ok := m.numbers.Load(query)
	if !ok {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.lastVersion++
		number, _ = m.numbers.LoadOrStore(query, strconv.FormatUint(m.lastVersion, 10)+":")
	}
	return number.(string)
}

// versions gives one to each parent that has none.
func (v memoryView) versions() []uint64 {
	m, versions := v.store, make([]uint64, len(v.parents))
	m.mu.Lock()
	defer m.mu.Unlock()
	for n, parent := range v.parents {
		m.lastVersion++
		versions[n], _ = m.versions.SetIfAbsent(memoryKey{parent.Query, parent.Key}, m.lastVersion)
	}
	return versions
}

func (v memoryView) current(versions []uint64) bool {
	return slices.EqualFunc(v.parents, versions, func(parent Entry, version uint64) bool {
		now, _ := v.store.versions.GetIfPresent(memoryKey{parent.Query, parent.Key})
		return now == version
	})
}

func (v memoryView) Get(ctx context.Context, e Entry) (any, bool, error) {
	found, _, _ := v.store.Get(ctx, v.entry(e))
	if d, ok := found.(dependent); ok && v.current(d.versions) {
		return d.value, true, nil
	}
	return nil, false, nil
}

func (v memoryView) Fill(ctx context.Context, e Entry, load func() (any, bool)) (bool, error) {
	versions, outdated := v.versions(), false
	stale, err := v.store.Fill(ctx, v.entry(e), func() (any, bool) {
		value, ok := load()
		outdated = !v.current(versions)
		return dependent{value, versions}, ok && !outdated
	})
	return stale || outdated, err
}

func (v memoryView) Set(ctx context.Context, e Entry, value any) error {
	return v.store.Set(ctx, v.entry(e), dependent{value, v.versions()})
}

func (v memoryView) Delete(ctx context.Context, e Entry) error {
	return v.store.Delete(ctx, v.entry(e))
}
