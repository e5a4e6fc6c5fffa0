package rediscache

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/fxweave/fxweave/interceptor/cache"
)

const (
	// batchSize is how many scripts fit well within the time limit of one exchange.
	batchSize = 200
	// holdMargin allows for a pause of this process. It is also about how long keys stay uncached if it dies.
	holdMargin = 5 * time.Second
)

func (s *store) DeleteAll(ctx context.Context, entries []cache.Entry) error {
	keys, failure := s.keysOf(entries)
	if len(keys) == 0 {
		return failure
	}
	if !s.servers.sharded {
		del := command{keys[0], []any{"del"}}
		for _, key := range keys {
			del.args = append(del.args, key)
		}
		// A plain client can be connected to a cluster of one node, or to a proxy for a larger one.
		if _, err := s.servers.exchange(ctx, del); !redis.HasErrorPrefix(err, "CROSSSLOT") {
			return cmp.Or(failure, err)
		}
	}
	return cmp.Or(failure, s.deleteInPhases(ctx, keys))
}

// deleteInPhases is for keys that no one command can reach. Each is held empty until all have been
// cleared, so that none is filled anew from another that has yet to go.
func (s *store) deleteInPhases(ctx context.Context, keys []string) error {
	id, batches := rand.Text(), len(keys)/batchSize+1
	d := time.Duration(batches)*s.servers.timeout + holdMargin
	held := s.inBatches(ctx, keys, func(key string) command { return hold(key, id, d) })
	released := s.inBatches(context.WithoutCancel(ctx), keys, func(key string) command { return release(key, id) })
	return cmp.Or(held, released)
}

// inBatches goes on after a failure, and returns the first.
func (s *store) inBatches(ctx context.Context, keys []string, commandFor func(key string) command) (failure error) {
	for batch := range slices.Chunk(keys, batchSize) {
		commands := make([]command, len(batch))
		for n, key := range batch {
			commands[n] = commandFor(key)
		}
		_, err := s.servers.exchange(ctx, commands...)
		failure = cmp.Or(failure, err)
	}
	return failure
}
