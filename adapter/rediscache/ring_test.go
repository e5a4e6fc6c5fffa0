package rediscache_test

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRingConforms(t *testing.T) {
	one, two := startNode(t), startNode(t)
	conforms(t, func(t *testing.T) redis.UniversalClient { return ringOf(t, one, two) })
}

// An earlier release sends its DEL through the ring.
func TestKeysAreWhereTheRingPutsThem(t *testing.T) {
	ring := ringOf(t, startNode(t), startNode(t))
	store := open(t, ring, "p:")
	for _, e := range texts(20) {
		for _, key := range []string{e.Key, "{" + e.Key + "}", "{}{" + e.Key + "}", "{" + e.Key, "}{{" + e.Key + "}}"} {
			store.set(text(key), "")
			assert.EqualValues(t, 1, ring.Del(t.Context(), "p:6:string:"+key).Val(), key)
		}
	}
}

func TestKeysOfAShardThatIsDownDoNotMove(t *testing.T) {
	one, two, ctx := startNode(t), startNode(t), t.Context()
	var down atomic.Bool
	ring := closing(t, redis.NewRing(&redis.RingOptions{
		Addrs: map[string]string{"one": one.addr, "two": two.addr}, ContextTimeoutEnabled: true, HeartbeatFrequency: time.Millisecond,
		NewClient: func(o *redis.Options) *redis.Client {
			shard := redis.NewClient(o)
			shard.AddHook(around(func(cmds []redis.Cmder, send func() error) error {
				if down.Load() && o.Addr == one.addr && cmds[0].Name() == "ping" {
					return errors.New("no heartbeat")
				}
				return send()
			}))
			return shard
		},
	}))
	store, entries := open(t, ring, "p:"), texts(500)
	for _, e := range entries {
		store.set(e, "old")
	}
	lost := text(one.RandomKey(ctx).Val()[len("p:6:string:"):])
	down.Store(true)
	eventually(t, "the ring drops the shard", func() bool { return ring.Len() == 1 })

	for _, g := range []grouper{store, open(t, ring, "p:"), store.under(lost)} {
		_, _, err := g.Get(ctx, lost)
		require.ErrorContains(t, err, `shard "one" is down`)
		_, err = g.Fill(ctx, lost, func() (any, bool) { return "new", true })
		require.ErrorContains(t, err, `shard "one" is down`)
		require.ErrorContains(t, g.Set(ctx, lost, "new"), `shard "one" is down`)
	}
	require.ErrorContains(t, store.Delete(ctx, lost), `shard "one" is down`)
	require.ErrorContains(t, store.deleteAll(entries...), `shard "one" is down`)
	assert.Zero(t, two.DBSize(ctx).Val(), "DeleteAll stopped at a failure")

	down.Store(false)
	eventually(t, "the shard returns", func() bool { return ring.Len() == 2 })
	require.NoError(t, store.Delete(ctx, lost))
	assert.Nil(t, store.get(lost))
}
