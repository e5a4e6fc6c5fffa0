package cache

import (
	"context"
	"reflect"
	"time"
)

// Entry is the place of one result in a [Store]. Query and Key together
// identify it.
type Entry struct {
	Query reflect.Type
	Key   string // any bytes, of any length

	// Result is the type of the value, for a store that has to decode it.
	Result reflect.Type
	// TTL is how long to keep the value. Zero means no expiry.
	TTL time.Duration
}

// Store holds results. It must be safe for concurrent use. An error from Get or
// Fill is logged and does not fail the query.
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
