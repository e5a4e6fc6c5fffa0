package platform

import (
	"github.com/redis/go-redis/v9"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/standard"
)

// Cache moves the cache from memory to Redis, if there is a URL.
func Cache(redisURL, prefix string) fx.Option {
	if redisURL == "" {
		return fx.Options()
	}
	return fx.Module("cache",
		fx.Provide(func(lc fx.Lifecycle) (redis.UniversalClient, error) {
			options, err := redis.ParseURL(redisURL)
			if err != nil {
				return nil, err
			}
			client := redis.NewClient(options)
			lc.Append(fx.StopHook(client.Close))
			return client, nil
		}),
		fx.Provide(fx.Annotated{Group: health.Group, Target: rediscache.Health}),
		standard.Configure(func(client redis.UniversalClient) (cache.Option, error) {
			store, err := rediscache.New(client, rediscache.Config{Prefix: prefix + ":"})
			return cache.WithStore(store), err
		}),
	)
}
