package rediscache

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// These also match a type of the user's that embeds such a client.
type (
	plainClient   interface{ Options() *redis.Options }
	clusterClient interface{ Options() *redis.ClusterOptions }
)

// serversOf refuses a client that could not keep the store's contract.
func serversOf(client redis.UniversalClient, timeout time.Duration) (servers, error) {
	if v := reflect.ValueOf(client); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return servers{}, errors.New("the client is nil: pass one from redis.NewClient")
	}
	switch c := client.(type) {
	case *redis.Client:
		return servers{clientFor: always(c.WithTimeout(timeout)), timeout: timeout}, nil // shares the pool
	case plainClient:
		return servers{clientFor: always(client), timeout: timeout}, nil
	case clusterClient:
		o := c.Options()
		err := checkDeadlines(client, o.ContextTimeoutEnabled, o.ReadTimeout, o.WriteTimeout)
		return servers{clientFor: always(client), timeout: timeout, sharded: true}, err
	case *redis.Ring:
		o := c.Options()
		if err := checkDeadlines(c, o.ContextTimeoutEnabled, o.ReadTimeout, o.WriteTimeout); err != nil {
			return servers{}, err
		}
		clientFor, err := fixedShards(c)
		return servers{clientFor: clientFor, timeout: timeout, sharded: true}, err
	}
	return servers{}, fmt.Errorf("a %T is not known to keep the time limit and to read the latest write: "+
		"pass a *redis.Client, *redis.ClusterClient or *redis.Ring, such as the one that it wraps", client)
}

func always(client redis.UniversalClient) router {
	return func(string) (redis.UniversalClient, error) { return client, nil }
}

// checkDeadlines refuses settings under which a request would keep its connection after the time limit.
// A timeout of -1 is harmless, since the context's deadline still applies. With -2 go-redis sets none.
func checkDeadlines(client redis.UniversalClient, contextEnabled bool, read, write time.Duration) error {
	switch {
	case !contextEnabled:
		return fmt.Errorf("this %T would ignore the time limit: set ContextTimeoutEnabled in its options", client)
	case read < -1 || write < -1:
		return fmt.Errorf("this %T would ignore the time limit: change its ReadTimeout or WriteTimeout of -2 to -1", client)
	}
	return nil
}

// fixedShards routes as the ring does when all its shards are up. The ring itself lends the keys of a shard
// that is down to the others. An invalidation would succeed there, and the old value return with its shard.
func fixedShards(ring *redis.Ring) (router, error) {
	addrs := maps.Clone(ring.Options().Addrs)
	known := slices.Collect(maps.Values(addrs))
	unknown := func(shard *redis.Client) bool { return !slices.Contains(known, shard.Options().Addr) }
	if len(addrs) == 0 || slices.ContainsFunc(ring.GetShardClients(), unknown) {
		return nil, errors.New("the ring's shards must be those of its Addrs: list them there, and change none with SetAddrs or NewClient")
	}
	hash := ring.Options().NewConsistentHash(slices.Sorted(maps.Keys(addrs)))
	return func(key string) (redis.UniversalClient, error) {
		name := hash.Get(hashTag(key))
		for _, shard := range ring.GetShardClients() { // those that are up
			if shard.Options().Addr == addrs[name] {
				return shard, nil
			}
		}
		return nil, fmt.Errorf("the ring's shard %q is down, or has been removed", name)
	}, nil
}

// hashTag is the part of a key by which a ring places it.
func hashTag(key string) string {
	_, rest, _ := strings.Cut(key, "{")
	if tag, _, closed := strings.Cut(rest, "}"); closed && tag != "" {
		return tag
	}
	return key
}
