package rediscache_test

import (
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
)

const (
	parentKey    = "6:string:parent"
	dependentKey = "under:6:string:k"
)

// This dependent entry is of format version 1. Every later release must read it.
func TestReadsDependentVersion1(t *testing.T) {
	s, ctx := newServer(t), t.Context()
	require.NoError(t, s.HSet(ctx, s.prefix+parentKey, "version", "A1").Err())
	require.NoError(t, s.HSet(ctx, s.prefix+"6:string:tag", "version", "B2").Err())
	require.NoError(t, s.HSet(ctx, s.prefix+dependentKey, "v", `u1:A1,B2:1:473287f8298dba71:"tea"`).Err())
	store := open(t, s.Client, s.prefix)
	assert.Equal(t, "tea", store.under(text("parent"), text("tag")).get(text("k")))
	assert.Nil(t, store.under(text("parent")).get(text("k")), "with other parents")
}

// A release that knows nothing of dependents invalidates with DEL.
func TestPlainDelRemovesWhatIsUnderAKey(t *testing.T) {
	s := newServer(t)
	view := open(t, s.Client, s.prefix).under(text("parent"))
	del := func() { require.NoError(t, s.Del(t.Context(), s.prefix+parentKey).Err()) }
	view.set(text("k"), "old")
	del()
	view.set(text("sibling"), "gives the parent a version again")
	assert.Nil(t, view.get(text("k")))

	assert.True(t, view.fill(text("overtaken"), del))
	assert.Zero(t, s.Exists(t.Context(), s.prefix+"under:6:string:overtaken").Val())
}

func TestUnreadableDependentIsFilledAnew(t *testing.T) {
	s, ctx := newServer(t), t.Context()
	view := open(t, s.Client, s.prefix).under(text("parent"))
	for _, spoil := range []func() error{
		func() error { return s.HSet(ctx, s.prefix+dependentKey, "v", "u2:A1:1").Err() },
		func() error { return s.Set(ctx, s.prefix+dependentKey, "no hash", 0).Err() },
		func() error { return s.Set(ctx, s.prefix+parentKey, "no hash", 0).Err() },
	} {
		require.NoError(t, spoil())
		_, _, err := view.Get(ctx, text("k"))
		require.ErrorIs(t, err, cache.ErrUnreadable)
		assert.False(t, view.fill(text("k"), nothing))
		assert.Equal(t, "loaded", view.get(text("k")))
	}
	require.ErrorContains(t, view.Set(ctx, text("k"), "\xff"), "not UTF-8")
	assert.Nil(t, view.get(text("k")), "the old value outlived the change")
}

func TestParentOutlivesItsDependents(t *testing.T) {
	s := newServer(t)
	store := open(t, s.Client, s.prefix)
	view, forever := store.under(text("parent")), text("k")
	ttl := func(key string) time.Duration { return s.PTTL(t.Context(), s.prefix+key).Val() }
	forever.TTL = 0
	view.fill(forever, nothing)
	assert.Equal(t, 24*time.Hour, ttl(dependentKey).Round(time.Hour))

	view.set(text("shorter"), "")
	_, err := store.Fill(t.Context(), text("parent"), func() (any, bool) { return nil, false })
	require.NoError(t, err)
	assert.Greater(t, ttl(parentKey), ttl(dependentKey))
	assert.Equal(t, "loaded", view.get(forever))

	store.set(text("parent"), "its own value")
	view.fill(forever, nothing)
	assert.Equal(t, time.Hour, ttl(parentKey).Round(time.Hour), "a value outlives its TTL")
	assert.Equal(t, "its own value", store.get(text("parent")))
}

func TestHitAndDeleteAllAreOneRoundTrip(t *testing.T) {
	s, client, trips := newServer(t), newClient(t, ""), 0
	client.AddHook(around(func(_ []redis.Cmder, send func() error) error { trips++; return send() }))
	store := open(t, client, s.prefix)
	view := store.under(text("parent"), text("tag"))
	store.set(text("k"), "plain")
	view.set(text("k"), "dependent")

	trips = 0
	assert.Equal(t, []any{"plain", "dependent"}, []any{store.get(text("k")), view.get(text("k"))})
	require.NoError(t, store.deleteAll(append(texts(5000), text("k"), text("tag"))...))
	assert.Equal(t, 3, trips)
	assert.Equal(t, []any{nil, nil}, []any{store.get(text("k")), view.get(text("k"))})
}

// go-redis sends a command again when its reply is lost.
func TestRetryDoesNotBringBackAVersion(t *testing.T) {
	s, client, retried := newServer(t), newClient(t, ""), false
	other := open(t, s.Client, s.prefix)
	client.AddHook(around(func(cmds []redis.Cmder, send func() error) error {
		if cmds[0].Name() == "eval" && !retried {
			retried = true
			assert.NoError(t, send())
			assert.NoError(t, other.under(text("parent")).Set(t.Context(), text("k"), "old"))
			assert.NoError(t, other.Delete(t.Context(), text("parent")))
		}
		return send()
	}))
	view := open(t, client, s.prefix).under(text("parent"))
	view.fill(text("sibling"), nothing)
	require.True(t, retried)
	assert.Nil(t, view.get(text("k")))
}
