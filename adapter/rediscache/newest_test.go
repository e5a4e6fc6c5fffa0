//go:build newest

// These tests need features that the go-redis of go.mod lacks. .ci/newest runs them.

package rediscache_test

import (
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/rediscache"
)

func TestRefusesAnAutoPipeliner(t *testing.T) {
	piped, err := startNode(t).AutoPipeline()
	require.NoError(t, err)
	_, err = rediscache.New(piped, rediscache.Config{})
	assert.ErrorContains(t, err, "pass a *redis.Client")
	_, err = rediscache.New((*redis.AutoPipeliner)(nil), rediscache.Config{})
	assert.ErrorContains(t, err, "client is nil")
}

func TestClientSideCacheIsBypassed(t *testing.T) {
	own := startNode(t)
	client := closing(t, redis.NewClient(&redis.Options{Addr: own.addr, ClientSideCacheConfig: &redis.ClientSideCacheConfig{}}))
	store := open(t, client, "")
	for _, g := range []grouper{store, store.under(text("k"))} {
		for range 50 {
			g.set(text("k"), "old")
			require.Equal(t, []any{"old", "old"}, []any{g.get(text("k")), g.get(text("k"))})
			require.NoError(t, store.Delete(t.Context(), text("k")))
			require.Nil(t, g.get(text("k")))
		}
	}
}
