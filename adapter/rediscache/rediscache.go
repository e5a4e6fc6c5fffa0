package rediscache

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/fxweave/fxweave/interceptor/cache"
)

// New returns a store on client, which it does not close. The store is a [cache.Grouper].
// Results are kept as JSON, and start-up refuses a result type that would lose something that way.
//
// The client is a *redis.Client, a *redis.ClusterClient, a type that embeds one of those, or a *redis.Ring. A cluster
// client and a ring must have ContextTimeoutEnabled, and no ReadTimeout or WriteTimeout of -2. On a ring,
// a key stays with the shard that it has when all of Addrs are up, and cannot be used while that shard is down.
func New(client redis.UniversalClient, config Config) (cache.Store, error) {
	timeout := cmp.Or(config.Timeout, 100*time.Millisecond)
	if timeout < 0 {
		return nil, fmt.Errorf("rediscache: the timeout is %v: make it positive", timeout)
	}
	servers, err := serversOf(client, timeout)
	if err != nil {
		return nil, fmt.Errorf("rediscache: %w", err)
	}
	return &store{servers: servers, prefix: cmp.Or(config.Prefix, "fxweave:")}, nil
}

// Config configures a store. The zero value works.
type Config struct {
	// Prefix begins every key. The default is "fxweave:". Give each application and
	// environment on one server its own.
	Prefix string

	// Timeout limits each exchange with Redis. The default is 100 ms.
	Timeout time.Duration
}

type store struct {
	servers servers
	prefix  string
	formats formats
}

// longestLoad is how long Redis remembers a load. The result of a slower one may not be stored.
const longestLoad = 5 * time.Minute

func (s *store) Prepare(e cache.Entry) error {
	_, _, err := s.locate("", e)
	return err
}

func (s *store) locate(namespace string, e cache.Entry) (key string, f *format, err error) {
	if f, err = s.formats.of(e); err != nil {
		return "", nil, fmt.Errorf("rediscache: %w", err)
	}
	return s.prefix + namespace + f.keyPrefix + e.Key, f, nil
}

// keysOf leaves out the entries that have no key, and reports them.
func (s *store) keysOf(entries []cache.Entry) (keys []string, failure error) {
	for _, e := range entries {
		if key, _, err := s.locate("", e); err != nil {
			failure = cmp.Or(failure, err)
		} else {
			keys = append(keys, key)
		}
	}
	return keys, failure
}

func (s *store) Get(ctx context.Context, e cache.Entry) (any, bool, error) {
	key, f, err := s.locate("", e)
	if err != nil {
		return nil, false, err
	}
	replies, err := s.servers.exchange(ctx, readValue(key))
	if err != nil || replies[0] == "" {
		return nil, false, unreadableIfNoHash(err)
	}
	value, err := f.decode(replies[0])
	return value, err == nil, err
}

func unreadableIfNoHash(err error) error {
	if redis.HasErrorPrefix(err, "WRONGTYPE") {
		return fmt.Errorf("%w: %w", err, cache.ErrUnreadable)
	}
	return err
}

func (s *store) Fill(ctx context.Context, e cache.Entry, load func() (any, bool)) (bool, error) {
	key, f, err := s.locate("", e)
	if err != nil {
		return false, err
	}
	return s.fill(ctx, key, e.TTL, func() (string, error) {
		if value, ok := load(); ok {
			return f.encode(value)
		}
		return "", nil
	})
}

// fill stores what load returns, unless that is empty or key has changed meanwhile.
func (s *store) fill(ctx context.Context, key string, ttl time.Duration, load func() (string, error)) (stale bool, err error) {
	id := rand.Text()
	if _, err := s.servers.exchange(ctx, beginLoad(key, id)); err != nil {
		return false, err
	}
	encoded, failure := load()
	replies, err := s.servers.exchange(context.WithoutCancel(ctx), endLoad(key, id, encoded, ttl))
	return err == nil && replies[0] == "stale", errors.Join(failure, err)
}

func (s *store) Set(ctx context.Context, e cache.Entry, value any) error {
	key, f, err := s.locate("", e)
	if err != nil {
		return err
	}
	encoded, err := f.encode(value)
	if err != nil { // the old value must not outlive the change
		return errors.Join(err, s.Delete(ctx, e))
	}
	_, err = s.servers.exchange(ctx, set(key, encoded, e.TTL))
	return err
}

func (s *store) Delete(ctx context.Context, e cache.Entry) error {
	key, _, err := s.locate("", e)
	if err != nil {
		return err
	}
	_, err = s.servers.exchange(ctx, remove(key))
	return err
}
