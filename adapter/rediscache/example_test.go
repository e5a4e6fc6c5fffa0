package rediscache_test

import (
	"fmt"

	"github.com/redis/go-redis/v9"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/standard"
)

func NewCacheStore(client *redis.Client) (cache.Option, error) {
	store, err := rediscache.New(client, rediscache.Config{Prefix: "shop:"})
	return cache.WithStore(store), err
}

func ExampleNew() {
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:6379"}) // connects on first use
	app := fx.New(fxweave.Module, standard.Module, standard.Configure(NewCacheStore), fx.Supply(client), fx.NopLogger)
	fmt.Println(app.Err(), client.Close())
	// Output: <nil> <nil>
}
