// Package rediscache is a cache.Store on Redis, which processes can share.
//
// An entry is one Redis hash. Its field "v" holds the value, and each load that is
// under way holds a field of its own. A change removes the whole hash, so a load that
// finds its field gone knows that it was overtaken, by whichever process.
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

// New returns a store on client, which it does not close. Results are kept as JSON, and
// start-up refuses a result type that would lose something that way.
//
// A cluster client or a ring must have ContextTimeoutEnabled, without which go-redis
// ignores the time limit.
func New(client redis.UniversalClient, config Config) (cache.Store, error) {
	s := &store{client: client, prefix: cmp.Or(config.Prefix, "fxweave:"), timeout: cmp.Or(config.Timeout, 100*time.Millisecond)}
	if s.timeout < 0 {
		return nil, fmt.Errorf("rediscache: the timeout is %v: make it positive", s.timeout)
	}
	honoursContext := true
	switch c := client.(type) {
	case nil:
		return nil, errors.New("rediscache: the client is nil: pass one from redis.NewClient")
	case *redis.Client:
		s.client = c.WithTimeout(s.timeout) // shares the pool
	case *redis.ClusterClient:
		honoursContext = c.Options().ContextTimeoutEnabled
	case *redis.Ring:
		honoursContext = c.Options().ContextTimeoutEnabled
	}
	if !honoursContext {
		return nil, fmt.Errorf("rediscache: this %T would ignore the time limit: set ContextTimeoutEnabled in its options", client)
	}
	return s, nil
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
	client  redis.UniversalClient
	prefix  string
	timeout time.Duration
	formats formats
}

// longestLoad is how long Redis remembers a load. The result of a slower one is not stored.
const longestLoad = 5 * time.Minute

// The scripts are sent whole. They are short, and that needs no state on the server.
const (
	// ARGV: the load's field, longestLoad in milliseconds.
	beginLoad = `
if redis.call('TYPE', KEYS[1]).ok ~= 'hash' then redis.call('DEL', KEYS[1]) end
redis.call('HSET', KEYS[1], ARGV[1], '')
if redis.call('HEXISTS', KEYS[1], 'v') == 0 then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return 1`

	// ARGV: the load's field or '', the value or '', the TTL in milliseconds or 0.
	// Returns 0 if the load was overtaken.
	write = `
if ARGV[1] ~= '' and redis.call('HDEL', KEYS[1], ARGV[1]) == 0 then return 0 end
if ARGV[2] == '' then return 1 end
redis.call('DEL', KEYS[1])
redis.call('HSET', KEYS[1], 'v', ARGV[2])
if ARGV[3] ~= '0' then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
return 1`
)

func (s *store) Prepare(e cache.Entry) error {
	_, _, err := s.locate(e)
	return err
}

func (s *store) locate(e cache.Entry) (key string, f *format, err error) {
	if f, err = s.formats.of(e); err != nil {
		return "", nil, fmt.Errorf("rediscache: %w", err)
	}
	return s.prefix + f.keyPrefix + e.Key, f, nil
}

func (s *store) Get(ctx context.Context, e cache.Entry) (any, bool, error) {
	key, f, err := s.locate(e)
	if err != nil {
		return nil, false, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	stored, err := s.client.HGet(ctx, key, "v").Bytes()
	switch {
	case errors.Is(err, redis.Nil):
		return nil, false, nil
	case redis.HasErrorPrefix(err, "WRONGTYPE"):
		return nil, false, fmt.Errorf("rediscache: %w: %w", cache.ErrUnreadable, err)
	case err != nil:
		return nil, false, fmt.Errorf("rediscache: %w", err)
	}
	value, err := f.decode(stored)
	if err != nil {
		return nil, false, fmt.Errorf("rediscache: %w: %w", cache.ErrUnreadable, err)
	}
	return value, true, nil
}

func (s *store) Fill(ctx context.Context, e cache.Entry, load func() (any, bool)) (bool, error) {
	key, f, err := s.locate(e)
	if err != nil {
		return false, err
	}
	field := "load:" + rand.Text()
	if _, err := s.eval(ctx, beginLoad, key, field, longestLoad.Milliseconds()); err != nil {
		return false, err
	}
	var encoded []byte
	var unencodable error
	if value, ok := load(); ok {
		encoded, unencodable = f.encode(value)
	}
	current, err := s.eval(context.WithoutCancel(ctx), write, key, field, encoded, milliseconds(e.TTL))
	return err == nil && !current, errors.Join(unencodable, err)
}

func (s *store) Set(ctx context.Context, e cache.Entry, value any) error {
	key, f, err := s.locate(e)
	if err != nil {
		return err
	}
	encoded, err := f.encode(value)
	if err != nil { // the old value must not outlive the change
		return errors.Join(err, s.Delete(ctx, e))
	}
	_, err = s.eval(ctx, write, key, "", encoded, milliseconds(e.TTL))
	return err
}

func (s *store) Delete(ctx context.Context, e cache.Entry) error {
	key, _, err := s.locate(e)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	if err := s.client.Del(ctx, key).Err(); err != nil {
		return fmt.Errorf("rediscache: %w", err)
	}
	return nil
}

func (s *store) eval(ctx context.Context, script, key string, args ...any) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	result, err := s.client.Eval(ctx, script, []string{key}, args...).Bool()
	if err != nil {
		return false, fmt.Errorf("rediscache: %w", err)
	}
	return result, nil
}

// milliseconds rounds up, so that a short TTL does not become none.
func milliseconds(ttl time.Duration) int64 {
	ms := ttl.Milliseconds()
	if ttl%time.Millisecond > 0 {
		ms++
	}
	return ms
}
