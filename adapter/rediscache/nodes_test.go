package rediscache_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	require.Eventually(t, holds, 30*time.Second, 10*time.Millisecond, what)
}

func closing[C redis.UniversalClient](t *testing.T, client C) C {
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	return client
}

func freePort(t *testing.T) string {
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, l.Close()) }()
	return fmt.Sprint(l.Addr().(*net.TCPAddr).Port)
}

// node is a redis-server of the test's own.
type node struct {
	*redis.Client
	addr, port string
}

// startNode takes lines of redis.conf.
func startNode(t *testing.T, config ...string) node {
	t.Helper()
	testdb.Env(t, "FXWEAVE_TEST_REDIS", "redis://127.0.0.1:6379")
	if _, err := exec.LookPath("redis-server"); err != nil {
		t.Skip("install redis-server to run this test")
	}
	dir, port := t.TempDir(), freePort(t)
	args, lines := []string{filepath.Join(dir, "redis.conf")}, strings.Join(config, "\n")
	if strings.HasPrefix(lines, "sentinel") {
		args = append(args, "--sentinel")
	}
	require.NoError(t, os.WriteFile(args[0], fmt.Appendf(nil, "bind 127.0.0.1\nport %s\ndir %q\nsave \"\"\n%s\n", port, dir, lines), 0o600))
	cmd := exec.CommandContext(t.Context(), "redis-server", args...)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it
	addr := "127.0.0.1:" + port
	eventually(t, "the server listens", func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
		return err == nil && conn.Close() == nil
	})
	return node{closing(t, redis.NewClient(&redis.Options{Addr: addr})), addr, port}
}

func startCluster(t *testing.T, size int) (nodes []node) {
	const slots = 16384
	for n := range size {
		bus := freePort(t)
		next := startNode(t, "cluster-enabled yes", "cluster-port "+bus)
		require.NoError(t, next.ClusterAddSlotsRange(t.Context(), n*slots/size, (n+1)*slots/size-1).Err())
		for _, earlier := range nodes {
			require.NoError(t, earlier.Do(t.Context(), "cluster", "meet", "127.0.0.1", next.port, bus).Err())
		}
		nodes = append(nodes, next)
	}
	for _, n := range nodes {
		eventually(t, "the cluster forms", func() bool { return strings.Contains(n.ClusterInfo(t.Context()).Val(), "cluster_state:ok") })
	}
	return nodes
}

func clusterOf(t *testing.T, nodes []node) *redis.ClusterClient {
	return closing(t, redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].addr}, ContextTimeoutEnabled: true}))
}

func ringOf(t *testing.T, one, two node) *redis.Ring {
	return closing(t, redis.NewRing(&redis.RingOptions{Addrs: map[string]string{"one": one.addr, "two": two.addr}, ContextTimeoutEnabled: true}))
}

// grouper is a store with checks for tests. Its values are strings.
type grouper struct {
	cache.Store
	t *testing.T
}

func open(t *testing.T, client redis.UniversalClient, prefix string) grouper {
	store, err := rediscache.New(client, rediscache.Config{Prefix: prefix, Timeout: patient})
	require.NoError(t, err)
	return grouper{store, t}
}

func text(key string) cache.Entry {
	e := entryOf[string, string]()
	e.Key, e.TTL = key, time.Hour
	return e
}

func texts(count int) (entries []cache.Entry) {
	for n := range count {
		entries = append(entries, text(fmt.Sprint(n)))
	}
	return entries
}

func (g grouper) under(parents ...cache.Entry) grouper {
	return grouper{g.Store.(cache.Grouper).Under(parents), g.t}
}

func (g grouper) deleteAll(entries ...cache.Entry) error {
	return g.Store.(cache.Grouper).DeleteAll(g.t.Context(), entries)
}

// get returns nil for a miss.
func (g grouper) get(e cache.Entry) any {
	g.t.Helper()
	value, _, err := g.Get(g.t.Context(), e)
	require.NoError(g.t, err)
	return value
}

func (g grouper) set(e cache.Entry, value string) {
	g.t.Helper()
	require.NoError(g.t, g.Set(g.t.Context(), e, value))
}

func (g grouper) fill(e cache.Entry, during func()) (stale bool) {
	g.t.Helper()
	loads := 0
	stale, err := g.Fill(g.t.Context(), e, func() (any, bool) { loads++; during(); return "loaded", true })
	require.NoError(g.t, err)
	require.Equal(g.t, 1, loads)
	return stale
}

func nothing() {}

// around is a hook that wraps each round trip of a client.
type around func(cmds []redis.Cmder, send func() error) error

func (around) DialHook(next redis.DialHook) redis.DialHook { return next }

func (a around) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		return a([]redis.Cmder{cmd}, func() error { return next(ctx, cmd) })
	}
}

func (a around) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		return a(cmds, func() error { return next(ctx, cmds) })
	}
}
