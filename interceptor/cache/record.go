package cache

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/nested"
)

// recordFormat is the version of what [Cache.Record] returns.
const recordFormat = 1

type storedRecord struct {
	Version int           `json:"v"`
	Entries []storedEntry `json:"entries"`
}

type storedEntry struct {
	Query string `json:"query,omitempty"` // none for a tag
	Key   []byte `json:"key,omitempty"`
	All   bool   `json:"all,omitempty"`
}

type recorder struct {
	mu      sync.Mutex
	changes []change
}

func record(ctx context.Context, changes []change) {
	if r, ok := nested.Value[*recorder](ctx); ok {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.changes = append(r.changes, changes...)
	}
}

// Record is for an inbox. It returns a context for a command, and a function that gives what the
// command and those nested in it have invalidated or set, as JSON, or nil if there is nothing.
//
// A duplicate of the command can be answered as soon as the first has committed, when that has yet to
// reach the cache, or has died. So the inbox stores the record, and calls [Cache.Replay] for a duplicate.
func (c *Cache) Record(ctx context.Context) (_ context.Context, recorded func() ([]byte, error)) {
	r := new(recorder)
	return nested.WithValue(ctx, r), func() ([]byte, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.changes) == 0 {
			return nil, nil
		}
		stored := storedRecord{Version: recordFormat}
		for _, one := range settle(r.changes, false) {
			e := storedEntry{Key: []byte(one.entry.Key)}
			if one.query != nil {
				e.Query = one.query.typeName
			}
			if e.All = one.entry.Query == reflect.TypeFor[wholeQuery](); e.All {
				e.Key = nil
			}
			stored.Entries = append(stored.Entries, e)
		}
		return json.Marshal(stored)
	}
}

// Replay is for an inbox. It is [Invalidate] for all that [Cache.Record] has recorded. A query
// that is no longer cached is passed over.
func (c *Cache) Replay(ctx context.Context, recorded []byte) error {
	var stored storedRecord
	if err := json.Unmarshal(recorded, &stored); err != nil {
		return fmt.Errorf("cache: reading recorded invalidations: %w", err)
	}
	if stored.Version > recordFormat {
		return fmt.Errorf("cache: the recorded invalidations are of version %d, and this release reads up to %d: upgrade it", stored.Version, recordFormat)
	}
	var changes []change
	for _, e := range stored.Entries {
		for _, q := range c.all {
			switch {
			case e.Query == "" && q.tagged:
				changes = append(changes, removalsOfTags([]string{string(e.Key)})...)
			case e.Query != q.typeName:
			case !e.All:
				changes = append(changes, change{entry: q.entryOf(string(e.Key)), query: q})
			case q.whole:
				changes = append(changes, change{entry: parentEntry[wholeQuery](q.typeName), query: q})
			}
		}
	}
	return c.change(ctx, changes...)
}
