package rediscache_test

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/rediscache"
	"github.com/fxweave/fxweave/internal/testing/testproxy"
)

func TestRefusesClients(t *testing.T) {
	own := startNode(t)
	cluster := func(o redis.ClusterOptions) redis.UniversalClient { return closing(t, redis.NewClusterClient(&o)) }
	ring := func(o redis.RingOptions) redis.UniversalClient { return closing(t, redis.NewRing(&o)) }
	resized := ringOf(t, own, own)
	resized.SetAddrs(map[string]string{"one": startNode(t).addr})
	for fix, clients := range map[string][]redis.UniversalClient{
		"client is nil":             {(*redis.Client)(nil), (*redis.ClusterClient)(nil), (*redis.Ring)(nil)},
		"pass a *redis.Client":      {struct{ redis.UniversalClient }{own.Client}},
		"set ContextTimeoutEnabled": {cluster(redis.ClusterOptions{}), ring(redis.RingOptions{})},
		"list them there":           {ring(redis.RingOptions{ContextTimeoutEnabled: true}), resized},
		"of -2 to -1": {
			cluster(redis.ClusterOptions{ContextTimeoutEnabled: true, ReadTimeout: -2}),
			cluster(redis.ClusterOptions{ContextTimeoutEnabled: true, WriteTimeout: -2}),
			ring(redis.RingOptions{ContextTimeoutEnabled: true, ReadTimeout: -2}),
		},
	} {
		for _, client := range clients {
			_, err := rediscache.New(client, rediscache.Config{})
			assert.ErrorContains(t, err, fix, "%T", client)
		}
	}
}

// slots makes a cluster of a master and its replicas.
func slots(addrs ...string) func(context.Context) ([]redis.ClusterSlot, error) {
	all := redis.ClusterSlot{End: 16383}
	for _, addr := range addrs {
		all.Nodes = append(all.Nodes, redis.ClusterNode{Addr: addr})
	}
	return func(context.Context) ([]redis.ClusterSlot, error) { return []redis.ClusterSlot{all}, nil }
}

// If go-redis were left to these settings, the test would not end.
func TestTimeLimitHolds(t *testing.T) {
	own := startNode(t)
	for name, connect := range map[string]func(t *testing.T, addr string) redis.UniversalClient{
		"no timeout": func(_ *testing.T, addr string) redis.UniversalClient {
			return redis.NewClient(&redis.Options{Addr: addr, ReadTimeout: -1, WriteTimeout: -1})
		},
		"no deadlines": func(_ *testing.T, addr string) redis.UniversalClient {
			return redis.NewClient(&redis.Options{Addr: addr, ReadTimeout: -2, WriteTimeout: -2})
		},
		"a type that embeds a client": func(_ *testing.T, addr string) redis.UniversalClient {
			return node{Client: redis.NewClient(&redis.Options{Addr: addr, ReadTimeout: -2})}
		},
		"retries": func(_ *testing.T, addr string) redis.UniversalClient {
			return redis.NewClient(&redis.Options{Addr: addr, MaxRetries: 1000, MinRetryBackoff: time.Hour, MaxRetryBackoff: time.Hour})
		},
		"a dialer that hangs": func(t *testing.T, addr string) redis.UniversalClient {
			return redis.NewClient(&redis.Options{Addr: addr, Dialer: func(context.Context, string, string) (net.Conn, error) {
				<-t.Context().Done()
				return nil, net.ErrClosed
			}})
		},
		"cluster": func(_ *testing.T, addr string) redis.UniversalClient {
			return redis.NewClusterClient(&redis.ClusterOptions{ClusterSlots: slots(addr), ContextTimeoutEnabled: true, ReadTimeout: -1, MaxRedirects: 1000})
		},
		"ring whose shards ignore its options": func(_ *testing.T, addr string) redis.UniversalClient {
			return redis.NewRing(&redis.RingOptions{Addrs: map[string]string{"one": addr}, ContextTimeoutEnabled: true,
				NewClient: func(o *redis.Options) *redis.Client {
					return redis.NewClient(&redis.Options{Addr: o.Addr, ReadTimeout: -2})
				}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			proxy, ctx := testproxy.New(t, own.addr), t.Context()
			store, err := rediscache.New(closing(t, connect(t, proxy.Addr())), rediscache.Config{Timeout: 50 * time.Millisecond})
			require.NoError(t, err)
			_, _, _ = store.Get(ctx, text("k")) // opens a connection, if it can
			proxy.Stall()
			g := grouper{store, t}
			_, _, err = g.Get(ctx, text("k"))
			require.Error(t, err)
			_, _, err = g.under(text("parent")).Get(ctx, text("k"))
			require.Error(t, err)
			require.Error(t, g.deleteAll(texts(2)...))
		})
	}
}

func TestReplicasAreNotRead(t *testing.T) {
	master, ctx := startNode(t, "repl-diskless-sync-delay 0"), t.Context()
	replica := startNode(t, "replicaof 127.0.0.1 "+master.port)
	open(t, master.Client, "").set(text("k"), "value")
	eventually(t, "the replica has the entry", func() bool { return replica.DBSize(ctx).Val() == 1 })
	sentinel := startNode(t, "sentinel monitor main 127.0.0.1 "+master.port+" 1")
	eventually(t, "the sentinel knows the replica", func() bool {
		replicas, _ := sentinel.Do(ctx, "sentinel", "replicas", "main").Slice()
		return len(replicas) == 1 && replicas[0].(map[any]any)["flags"] == "slave"
	})
	failover := redis.FailoverOptions{MasterName: "main", SentinelAddrs: []string{sentinel.addr}, ContextTimeoutEnabled: true, ReplicaOnly: true}

	for _, client := range []redis.UniversalClient{
		redis.NewClusterClient(&redis.ClusterOptions{ClusterSlots: slots(master.addr, replica.addr), ContextTimeoutEnabled: true, ReadOnly: true}),
		redis.NewFailoverClusterClient(&failover),
	} {
		store := open(t, closing(t, client), "")
		assert.Equal(t, []any{"value", nil}, []any{store.get(text("k")), store.under(text("k")).get(text("k"))})
		assert.NotContains(t, replica.Info(ctx, "commandstats").Val(), "cmdstat_eval")
	}
	for _, client := range []*redis.Client{replica.Client, closing(t, redis.NewFailoverClient(&failover))} {
		_, _, err := open(t, client, "").Get(ctx, text("k"))
		assert.ErrorContains(t, err, "READONLY")
	}
}

func TestPanicInAHookIsAnError(t *testing.T) {
	s, client := newServer(t), newClient(t, "")
	client.AddHook(around(func([]redis.Cmder, func() error) error { panic("in a hook") }))
	_, _, err := open(t, client, s.prefix).Get(t.Context(), text("k"))
	assert.ErrorContains(t, err, "in a hook")
}

func TestTypeThatEmbedsAClientConforms(t *testing.T) {
	own := startNode(t)
	conforms(t, func(*testing.T) redis.UniversalClient { return own })
}
