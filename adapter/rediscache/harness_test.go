package rediscache_test

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testdb"
)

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
func (s *server) store(addr string, opts ...rediscache.Option) cache.Store {
	store, err := rediscache.New(newClient(s.t, addr), append(opts, rediscache.Prefix(s.prefix))...)
	require.NoError(s.t, err)
	return store
}

// proxy forwards to the server. While it is cut it accepts connections and drops what
// they send, as a network does that has lost its route.
type proxy struct {
	addr string
	cut  atomic.Bool
}

func (s *server) newProxy() *proxy {
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(s.t, err)
	p := &proxy{addr: listener.Addr().String()}
	var wg sync.WaitGroup
	s.t.Cleanup(func() { assert.NoError(s.t, listener.Close()); wg.Wait() })
	wg.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := new(net.Dialer).DialContext(context.Background(), "tcp", s.Options().Addr)
			if !assert.NoError(s.t, err) {
				return
			}
			pipe := func(to io.Writer, from io.Reader) {
				_, _ = io.Copy(to, from)
				_, _ = client.Close(), upstream.Close()
			}
			wg.Go(func() { pipe(lossy{upstream, p}, client) })
			wg.Go(func() { pipe(client, upstream) })
		}
	})
	return p
}

type lossy struct {
	io.Writer
	proxy *proxy
}

func (l lossy) Write(data []byte) (int, error) {
	if l.proxy.cut.Load() {
		return len(data), nil
	}
	return l.Writer.Write(data)
}
