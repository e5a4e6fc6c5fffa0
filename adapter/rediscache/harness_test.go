package rediscache_test

import (
	"context"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

// In the oldest go-redis, closing a client from NewFailoverClusterClient leaves it listening to its sentinel.
func TestMain(m *testing.M) {
	const lib = "github.com/redis/go-redis/v9"
	goleak.VerifyTestMain(m,
		goleak.IgnoreAnyFunction(lib+".(*sentinelFailover).listen"),
		goleak.IgnoreAnyFunction(lib+".(*channel).initMsgChan.func1"),
		goleak.IgnoreAnyFunction(lib+".(*channel).initHealthCheck.func1"),
		goleak.IgnoreAnyFunction(lib+"/internal/pool.(*ConnPool).tryDial"))
}

// server is a prefix of its own on the test server.
type server struct {
	*redis.Client
	t      *testing.T
	prefix string
}

func newClient(t *testing.T, addr string) *redis.Client {
	t.Helper()
	options, err := redis.ParseURL(testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379"))
	require.NoError(t, err)
	if addr != "" {
		options.Addr = addr
	}
	client := redis.NewClient(options)
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	return client
}

func newServer(t *testing.T) *server {
	t.Helper()
	s := &server{newClient(t, ""), t, testdb.Name() + ":"}
	t.Cleanup(func() {
		for _, key := range s.keys(context.Background()) {
			assert.NoError(t, s.Del(context.Background(), key).Err())
		}
	})
	return s
}

func (s *server) keys(ctx context.Context) []string {
	keys, err := s.Keys(ctx, s.prefix+"*").Result()
	require.NoError(s.t, err)
	return keys
}

// store stands for one process. It reaches the server at addr, or else directly.
func (s *server) store(addr string, timeout time.Duration) cache.Store {
	store, err := rediscache.New(newClient(s.t, addr), rediscache.Config{Prefix: s.prefix, Timeout: timeout})
	require.NoError(s.t, err)
	return store
}
