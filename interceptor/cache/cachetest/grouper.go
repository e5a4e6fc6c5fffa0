package cachetest

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/fxweave/fxweave/interceptor/cache"
)

func runGrouper(t *testing.T, open func(t *testing.T) (here, there cache.Store)) {
	if here, _ := open(t); !isGrouper(here) {
		return
	}
	inView := func(test func(*suite)) func(*suite) {
		return func(s *suite) { test(s.under(entry("parent"))) }
	}
	for name, test := range map[string]func(s *suite){
		"Under: Set, Get and Delete":        inView(testSetGetDelete),
		"Under: Fill":                       inView(testFill),
		"Under: Fill that is overtaken":     inView(testOvertakenFill),
		"Under: Fill that panics":           inView(testPanickingFill),
		"Under: entries do not collide":     inView(testKeys),
		"Under: entries expire":             inView(testExpiry),
		"Under: no stale value under races": inView(testRaces),
		"Under: a parent changes":           testParents,
		"DeleteAll":                         testDeleteAll,
	} {
		t.Run(name, func(t *testing.T) {
			here, there := open(t)
			test(&suite{t, here, there})
		})
	}
}

func isGrouper(store cache.Store) bool {
	_, ok := store.(cache.Grouper)
	return ok
}

func (s *suite) under(parents ...cache.Entry) *suite {
	return &suite{s.T, s.here.(cache.Grouper).Under(parents), s.there.(cache.Grouper).Under(parents)}
}

func testParents(s *suite) {
	e, other, first, second := entry("k"), entry("other"), entry("k"), entry("second")
	view, bystander := s.under(first, second), s.under(entry("third"))
	bystander.fill(other, false, func() (any, bool) { return result("kept"), true })
	for _, change := range []func() error{
		func() error { return s.there.Delete(s.Context(), first) },
		func() error { return s.there.Delete(s.Context(), second) },
		func() error { return s.there.Set(s.Context(), second, result("set")) },
		func() error { return s.there.(cache.Grouper).DeleteAll(s.Context(), []cache.Entry{other, second}) },
	} {
		view.fill(e, false, func() (any, bool) { return result("loaded"), true })
		view.expect(e, result("loaded"))
		s.expect(e, nil)
		s.ok(change())
		view.expect(e, nil)

		view.fill(e, true, func() (any, bool) { s.ok(change()); return result("old"), true })
		view.expect(e, nil)
	}
	bystander.expect(other, result("kept"))
}

// testDeleteAll has readers fill each entry from the next, and the last from a source.
func testDeleteAll(s *suite) {
	chain := []cache.Entry{entry("a"), entry("b"), entry("c"), entry("d")}
	var source atomic.Int64
	var read func(level int) any
	read = func(level int) (value any) {
		if level == len(chain) {
			return Result{Numbers: []int{int(source.Load())}}
		}
		store := s.here
		if level%2 == 1 {
			store = s.under(chain[level]).here
		}
		value, found, err := store.Get(s.Context(), chain[level])
		if s.ok(err); !found {
			_, err = store.Fill(s.Context(), chain[level], func() (any, bool) { value = read(level + 1); return value, true })
			s.ok(err)
		}
		return value
	}
	var wg sync.WaitGroup
	var done atomic.Bool
	defer wg.Wait()
	defer done.Store(true)
	for range 2 {
		wg.Go(func() {
			for n := 0; n < 20_000 && !done.Load(); n++ {
				read(0)
			}
		})
	}
	for version := 1; version <= 100; version++ {
		source.Store(int64(version))
		s.ok(s.there.(cache.Grouper).DeleteAll(s.Context(), chain))
		if got, ok := read(0).(Result); !ok || got.Numbers[0] != version {
			s.Errorf("read %v after deleting for version %d", got, version)
		}
	}
}
