package riverqueue

import (
	"context"
	"time"

	"github.com/fxweave/fxweave/contributor"
)

// recordingCache is the part of *cache.Cache that the inbox uses. A duplicate can be answered after the first
// call has committed but before that call has invalidated the cache. So the invalidations are stored in a
// second row of the inbox, and the duplicate repeats them.
type recordingCache interface {
	Record(context.Context) (context.Context, func() ([]byte, error))
	Replay(context.Context, []byte) error
}

func cacheOf(plan *contributor.Plan) recordingCache {
	for _, c := range plan.Contributors() {
		if cache, ok := c.(recordingCache); ok {
			return cache
		}
	}
	return nil
}

func (q *Queue) cache() recordingCache {
	if c := q.catalog.Load(); c != nil {
		return c.cache
	}
	return nil
}

const invalidationsPrefix = "fxweave:invalidations:"

// invalidationsOf returns the handler name under which a handler's invalidations are stored.
// [claimDurableName] keeps real handlers from having such a name.
func invalidationsOf(handler string) string {
	return invalidationsPrefix + handler
}

// recordInvalidations returns the context for the first call, and what stores its invalidations.
func (o handlerInbox) recordInvalidations(ctx context.Context, tx session, id string) (context.Context, func() error) {
	cache := o.cache()
	if cache == nil {
		return ctx, func() error { return nil }
	}
	recording, recorded := cache.Record(ctx)
	return recording, func() error {
		record, err := recorded()
		if record != nil && err == nil {
			_, err = tx.exec(ctx, `INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at)
				VALUES ($1, $2, $3, '', $4, $5) ON CONFLICT (handler, message_id) DO UPDATE SET result = excluded.result, created_at = excluded.created_at`,
				invalidationsOf(o.handler), id, formatVersion, string(record), time.Now().UnixMilli())
		}
		return err
	}
}

func (o handlerInbox) repeatInvalidations(ctx context.Context, tx session, id string) error {
	cache := o.cache()
	if cache == nil {
		return nil
	}
	var record string
	found, err := scanOne(ctx, tx, `SELECT result FROM fxweave_inbox WHERE handler = $1 AND message_id = $2`, []any{invalidationsOf(o.handler), id}, &record)
	if !found || err != nil {
		return err
	}
	return cache.Replay(ctx, []byte(record))
}
