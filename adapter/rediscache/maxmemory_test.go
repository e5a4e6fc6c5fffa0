package rediscache_test

import (
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
)

func TestAtMaxmemory(t *testing.T) {
	one, two := startNode(t), startNode(t)
	limit := func(bytes string) {
		for _, n := range []node{one, two} {
			require.NoError(t, n.ConfigSet(t.Context(), "maxmemory", bytes).Err())
		}
	}
	for name, client := range map[string]redis.UniversalClient{"server": one.Client, "ring": ringOf(t, one, two)} {
		t.Run(name, func(t *testing.T) {
			store, ctx := open(t, client, name), t.Context()
			for _, g := range []grouper{store, store.under(text("parent"))} {
				limit("0")
				g.set(text("set"), "old")
				g.set(text("deleted"), "old")
				g.fill(text("admitted"), func() { limit("1") })
				assert.Equal(t, "loaded", g.get(text("admitted")))

				keys := one.DBSize(ctx).Val() + two.DBSize(ctx).Val()
				_, err := g.Fill(ctx, text("filled"), func() (any, bool) { return "new", true })
				require.ErrorContains(t, err, "OOM")
				require.ErrorContains(t, g.Set(ctx, text("new"), "new"), "OOM")
				assert.Equal(t, keys, one.DBSize(ctx).Val()+two.DBSize(ctx).Val())

				assert.Equal(t, "old", g.get(text("set")), "reads go on")
				require.ErrorContains(t, g.Set(ctx, text("set"), "new"), "OOM")
				require.NoError(t, g.Delete(ctx, text("deleted")))
				for _, key := range []string{"set", "deleted", "filled", "new"} {
					assert.Nil(t, g.get(text(key)), key)
				}
			}

			limit("0")
			entries := []cache.Entry{text("k"), text("parent")}
			store.set(entries[0], "old")
			store.under(entries[1]).set(text("k"), "old")
			limit("1")
			require.NoError(t, store.deleteAll(entries...))
			assert.Equal(t, []any{nil, nil}, []any{store.get(entries[0]), store.under(entries[1]).get(text("k"))})
		})
	}
}
