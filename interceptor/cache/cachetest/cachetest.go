package cachetest

import (
	"fmt"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/fxweave/fxweave/interceptor/cache"
)

// Result is the type of the values that [Run] stores.
type Result struct {
	Text    string
	Numbers []int
}

type (
	query      struct{}
	otherQuery struct{}
)

// Run runs the suite. open returns two handles on one empty store, as two processes
// would have; for a store that lives in one process, return the same one twice.
// A cache.Grouper is held to that contract too.
func Run(t *testing.T, open func(t *testing.T) (here, there cache.Store)) {
	for name, test := range map[string]func(s *suite){
		"Set, Get and Delete":        testSetGetDelete,
		"Fill":                       testFill,
		"Fill that is overtaken":     testOvertakenFill,
		"Fill that panics":           testPanickingFill,
		"entries do not collide":     testKeys,
		"entries expire":             testExpiry,
		"no stale value under races": testRaces,
	} {
		t.Run(name, func(t *testing.T) {
			here, there := open(t)
			test(&suite{t, here, there})
		})
	}
	runGrouper(t, open)
}

type suite struct {
	*testing.T
	here, there cache.Store
}

func entry(key string) cache.Entry {
	return cache.Entry{Query: reflect.TypeFor[query](), Key: key, Result: reflect.TypeFor[Result](), TTL: time.Hour}
}

func result(text string) Result { return Result{Text: text, Numbers: []int{1, 2}} }

func (s *suite) ok(err error) {
	s.Helper()
	if err != nil {
		s.Errorf("unexpected error: %v", err)
	}
}

// expect checks the entry through both handles. nil stands for no entry.
func (s *suite) expect(e cache.Entry, want any) {
	s.Helper()
	for _, store := range []cache.Store{s.here, s.there} {
		got, found, err := store.Get(s.Context(), e)
		s.ok(err)
		if found != (want != nil) || found && !reflect.DeepEqual(got, want) {
			s.Errorf("Get(%q) = %v, %v; want %v", e.Key, got, found, want)
		}
	}
}

func (s *suite) fill(e cache.Entry, wantStale bool, load func() (any, bool)) {
	s.Helper()
	loads := 0
	stale, err := s.here.Fill(s.Context(), e, func() (any, bool) { loads++; return load() })
	s.ok(err)
	if stale != wantStale || loads != 1 {
		s.Errorf("Fill loaded %d times and returned stale = %v; want once and %v", loads, stale, wantStale)
	}
}

func testSetGetDelete(s *suite) {
	e := entry("k")
	s.ok(s.here.Delete(s.Context(), e))
	s.expect(e, nil)
	for _, value := range []Result{result("first"), {}} {
		s.ok(s.here.Set(s.Context(), e, value))
		s.expect(e, value)
	}
	s.ok(s.there.Delete(s.Context(), e))
	s.expect(e, nil)
}

func testFill(s *suite) {
	e := entry("k")
	s.fill(e, false, func() (any, bool) { return result("failed"), false })
	s.expect(e, nil)
	s.fill(e, false, func() (any, bool) {
		s.expect(e, nil)
		s.ok(s.there.Delete(s.Context(), entry("another key")))
		return result("loaded"), true
	})
	s.expect(e, result("loaded"))
}

func testOvertakenFill(s *suite) {
	e := entry("k")
	s.fill(e, true, func() (any, bool) { s.ok(s.there.Delete(s.Context(), e)); return result("old"), true })
	s.expect(e, nil)

	s.fill(e, true, func() (any, bool) { s.ok(s.there.Set(s.Context(), e, result("set"))); return result("old"), true })
	s.expect(e, result("set"))

	// A load that began after the change does not revive the one that began before.
	s.fill(e, true, func() (any, bool) {
		s.ok(s.there.Delete(s.Context(), e))
		s.fill(e, false, func() (any, bool) { return result("new"), true })
		return result("old"), true
	})
	s.expect(e, result("new"))
}

func testPanickingFill(s *suite) {
	e := entry("k")
	func() {
		defer func() {
			if recover() == nil {
				s.Error("Fill swallowed the panic of load")
			}
		}()
		s.fill(e, false, func() (any, bool) { panic("load") })
	}()
	s.expect(e, nil)
	s.fill(e, false, func() (any, bool) { return result("loaded"), true })
	s.expect(e, result("loaded"))
}

func testKeys(s *suite) {
	other := entry("")
	other.Query = reflect.TypeFor[otherQuery]()
	entries := []cache.Entry{other}
	for _, key := range []string{"", "k", "K", "k ", "k:", ":k", "{k}", "k\r\n", "k\x00", "\xff", "*", "größe", string(make([]byte, 10_000))} {
		entries = append(entries, entry(key))
	}
	for n, e := range entries {
		s.ok(s.here.Set(s.Context(), e, result(fmt.Sprint(n))))
	}
	for n, e := range entries {
		s.expect(e, result(fmt.Sprint(n)))
	}
}

// testExpiry waits in real time, since a server has its own clock.
func testExpiry(s *suite) {
	forever, set, filled := entry("forever"), entry("set"), entry("filled")
	forever.TTL, set.TTL, filled.TTL = time.Millisecond, time.Millisecond, time.Microsecond
	s.ok(s.here.Set(s.Context(), forever, result("")))
	forever.TTL = 0
	s.ok(s.here.Set(s.Context(), forever, result("")))
	s.ok(s.here.Set(s.Context(), set, result("")))
	s.fill(filled, false, func() (any, bool) { return result(""), true })
	time.Sleep(20 * time.Millisecond)
	s.expect(set, nil)
	s.expect(filled, nil)
	s.expect(forever, result(""))
}

// testRaces changes a source and then deletes its entry, while others keep filling it.
func testRaces(s *suite) {
	var (
		e      = entry("k")
		mu     sync.Mutex
		source int
		wg     sync.WaitGroup
	)
	read := func() (any, bool) {
		mu.Lock()
		defer mu.Unlock()
		return Result{Numbers: []int{source}}, true
	}
	for range 3 {
		wg.Go(func() {
			for range 200 {
				_, err := s.here.Fill(s.Context(), e, read)
				s.ok(err)
			}
		})
	}
	for version := 1; version <= 200; version++ {
		mu.Lock()
		source = version
		mu.Unlock()
		s.ok(s.there.Delete(s.Context(), e))
		got, found, err := s.there.Get(s.Context(), e)
		if s.ok(err); found && got.(Result).Numbers[0] != version {
			s.Errorf("read version %v after deleting for version %d", got, version)
		}
	}
	wg.Wait()
}
