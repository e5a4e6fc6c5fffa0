package cache

import (
	"context"
	"errors"
	"reflect"
	"time"
)

// Entry is for adapters. It is the place of one result in a [Store]. Query and Key together identify it.
type Entry struct {
	Query reflect.Type
	Key   string // any bytes, of any length

	// Result is the type of the value, for a store that has to decode it.
	Result reflect.Type
	// TTL is how long to keep the value. Zero means no expiry.
	TTL time.Duration
}

// ErrUnreadable is wrapped by a Store's Get for an entry that it cannot decode. The
// query then fills the entry anew. After any other error it leaves the store alone.
var ErrUnreadable = errors.New("unreadable entry")

// Preparer is for adapters. It is a [Store] that wants to see each cached query at start-up, in an Entry with no key.
// An error, such as for a result that it cannot encode, stops start-up.
type Preparer interface {
	Store
	Prepare(Entry) error
}

// Grouper is for adapters. It is a [Store] in which one change can remove many entries. A [Factory] that has Headers,
// Vary, Tags or Whole needs one.
type Grouper interface {
	Store

	// Under returns a view whose entries depend on parents, of which there is at least one. An entry
	// is gone, and a Fill of it is stale, once Set or Delete has been called for any of its parents,
	// whether that had a value or not. The view's entries never collide with the store's own, and
	// each is always used with the same first parent. Under may drop an entry early.
	Under(parents []Entry) Store

	// DeleteAll deletes entries as one: no Fill stores a value for one of them, or under one, if its
	// load began while another could still be read.
	DeleteAll(ctx context.Context, entries []Entry) error
}

// Store is for adapters. It holds results, and package cachetest checks one. It must be safe for concurrent use. An
// error from Get or Fill is logged and does not fail the query.
type Store interface {
	// Get returns the value, and whether there is one.
	Get(ctx context.Context, e Entry) (value any, found bool, err error)

	// Fill calls load, and stores its value if load returns true. If Set or Delete
	// is called for the entry meanwhile, the value may be older than that change:
	// Fill must then leave it out, and return stale.
	Fill(ctx context.Context, e Entry, load func() (value any, ok bool)) (stale bool, err error)

	Set(ctx context.Context, e Entry, value any) error
	Delete(ctx context.Context, e Entry) error
}
