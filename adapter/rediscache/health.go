package rediscache

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"

	"github.com/fxweave/fxweave/adapter/health"
)

// Health returns the check "redis", which pings every server of client that holds entries.
// It is optional, since queries run without their cache.
func Health(client redis.UniversalClient) health.Check {
	ping := func(ctx context.Context, server *redis.Client) error { return server.Ping(ctx).Err() }
	return health.Check{Name: "redis", Optional: true, Run: func(ctx context.Context) error {
		switch c := client.(type) {
		case *redis.ClusterClient:
			return c.ForEachMaster(ctx, ping)
		case *redis.Ring:
			if c.Len() < len(c.Options().Addrs) { // ForEachShard passes over them
				return errors.New("rediscache: a shard of the ring is down")
			}
			return c.ForEachShard(ctx, ping)
		}
		return client.Ping(ctx).Err()
	}}
}
