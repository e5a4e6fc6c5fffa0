package platform

import (
	"github.com/redis/go-redis/v9"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/standard"
)

// Cache moves the cache from memory to Redis, if there is a URL.
func Cache(redisURL, prefix string) fx.Option {
	if redisURL == "" {
		return fx.Options()
	}
	return standard.Configure(func(lc fx.Lifecycle) (cache.Option, error) {
		options, err := redis.ParseURL(redisURL)
		if err != nil {
			return nil, err
		}
		client := redis.NewClient(options)
		lc.Append(fx.StopHook(client.Close))
		store, err := rediscache.New(client, rediscache.Config{Prefix: prefix + ":"})
		return cache.WithStore(store), err
	})
}
