package rediscache_test

import (
	"errors"
	"regexp"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/cache/cachetest"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func conforms(t *testing.T, connect func(*testing.T) redis.UniversalClient) {
	cachetest.Run(t, func(t *testing.T) (here, there cache.Store) {
		prefix := testdb.Name()
		return open(t, connect(t), prefix).Store, open(t, connect(t), prefix).Store
	})
}

// pausedDeleteAll returns once every entry is held. finish lets it go on to release them, or fails that with lost.
func pausedDeleteAll(t *testing.T, nodes []node, prefix string, entries ...cache.Entry) (finish func(lost error) error) {
	client, trips := clusterOf(t, nodes), 0
	held, resume, done := make(chan struct{}), make(chan error), make(chan error)
	client.AddHook(around(func(_ []redis.Cmder, send func() error) error {
		if trips++; trips == 2 {
			close(held)
			if err := <-resume; err != nil {
				return err
			}
		}
		return send()
	}))
	store := open(t, client, prefix)
	go func() { done <- store.deleteAll(entries...) }()
	<-held
	return func(lost error) error { resume <- lost; return <-done }
}

func TestCluster(t *testing.T) {
	nodes := startCluster(t, 3)
	client, a, b := clusterOf(t, nodes), text("a"), text("b")

	t.Run("conforms", func(t *testing.T) {
		conforms(t, func(t *testing.T) redis.UniversalClient { return clusterOf(t, nodes) })
		for _, n := range nodes {
			assert.NotZero(t, n.DBSize(t.Context()).Val())
			assert.NotContains(t, n.Info(t.Context(), "errorstats").Val(), "MOVED", "a command went to the wrong node first")
		}
	})

	t.Run("nothing is stored until the last hold is released", func(t *testing.T) {
		store := open(t, client, "held:")
		first, second := pausedDeleteAll(t, nodes, "held:", a, b), pausedDeleteAll(t, nodes, "held:", a, b)
		require.NoError(t, first(nil))
		require.NoError(t, store.Delete(t.Context(), a))
		for _, g := range []grouper{store, store.under(b)} {
			g.set(a, "set")
			assert.True(t, g.fill(a, nothing))
			assert.Nil(t, g.get(a))
		}
		assert.True(t, store.fill(a, func() {
			assert.True(t, store.under(b).fill(a, func() { require.NoError(t, second(nil)) }))
		}), "the load began during the hold")
		assert.Equal(t, []bool{false, false}, []bool{store.fill(a, nothing), store.under(b).fill(a, nothing)})
	})

	t.Run("a hold that is not released runs out", func(t *testing.T) {
		store, key, lost := open(t, client, "lost:"), "lost:6:string:a", errors.New("lost")
		require.ErrorIs(t, pausedDeleteAll(t, nodes, "lost:", a, b)(lost), lost)
		require.NoError(t, store.deleteAll(a, b))
		assert.True(t, store.fill(a, nothing))
		ttl := client.PTTL(t.Context(), key).Val()
		assert.True(t, ttl > 0 && ttl < time.Minute, "the TTL is %v", ttl)

		ended := regexp.MustCompile(`=\d+`).ReplaceAllString(client.HGet(t.Context(), key, "holds").Val(), "=1")
		require.NoError(t, client.HSet(t.Context(), key, "holds", ended).Err())
		assert.False(t, store.fill(a, nothing))
	})

	t.Run("a value that got past an evicted hold is removed", func(t *testing.T) {
		store, finish := open(t, client, "evicted:"), pausedDeleteAll(t, nodes, "evicted:", a, b)
		require.NoError(t, client.Del(t.Context(), "evicted:6:string:a").Err())
		assert.False(t, store.fill(a, nothing))
		require.NoError(t, finish(nil))
		assert.Nil(t, store.get(a))
	})

	t.Run("thousands of keys go in batches", func(t *testing.T) {
		client, largest := clusterOf(t, nodes), 0
		client.AddHook(around(func(cmds []redis.Cmder, send func() error) error { largest = max(largest, len(cmds)); return send() }))
		store, entries := open(t, client, "many:"), texts(3000)
		for _, e := range entries {
			store.set(e, "old")
		}
		require.NoError(t, store.deleteAll(entries...))
		assert.LessOrEqual(t, largest, 200)
		for _, n := range nodes {
			assert.Empty(t, n.Keys(t.Context(), "many:*").Val())
		}
	})
}

func TestPlainClientOnAClusterOfOne(t *testing.T) {
	only := startCluster(t, 1)[0]
	store := open(t, only.Client, "")
	store.set(text("0"), "old")
	require.NoError(t, store.deleteAll(texts(10)...))
	assert.Zero(t, only.DBSize(t.Context()).Val())
}
