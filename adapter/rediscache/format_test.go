package rediscache_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
)

func TestAResultComesBackWholeOrIsNotStored(t *testing.T) {
	type dated struct {
		time.Time
		Count int
	}
	store, ctx := newServer(t).store("", patient), t.Context()
	for e, value := range map[cache.Entry]any{
		entryOf[int, map[string]big.Int](): map[string]big.Int{"tea": *big.NewInt(1999)},
		entryOf[uint, json.RawMessage]():   json.RawMessage(`"\ufffd"`),
		entryOf[bool, dated]():             dated{},
		entryOf[int8, *dated]():            (*dated)(nil),
	} {
		require.NoError(t, store.Set(ctx, e, value))
		got, _, err := store.Get(ctx, e)
		require.NoError(t, err)
		assert.Equal(t, value, got)
	}

	require.ErrorContains(t, store.Set(ctx, entryOf[bool, dated](), dated{Count: 1}), "the field Count")
	_, found, err := store.Get(ctx, entryOf[bool, dated]())
	require.NoError(t, err)
	assert.False(t, found)
}

func TestAnEarlierEntryIsReadUnlessItLostData(t *testing.T) {
	type (
		buyer  struct{ ID int }
		seller struct{ ID int }
		deal   struct {
			buyer
			seller
		}
	)
	s := newServer(t)
	store, ctx := s.store("", patient), t.Context()
	plant := func(key, shape, encoded string) {
		sum := sha256.Sum256([]byte(shape))
		require.NoError(t, s.HSet(ctx, s.prefix+key, "v", fmt.Sprintf("1:%x:%s", sum[:8], encoded)).Err())
	}
	plant("3:int:", `{ID "" int;}`, `{"ID":1}`)
	plant("4:bool:", `{buyer "" {ID "" int;};seller "" {ID "" int;};}`, `{}`)

	got, _, err := store.Get(ctx, entryOf[int, buyer]())
	require.NoError(t, err)
	assert.Equal(t, buyer{1}, got)
	_, _, err = store.Get(ctx, entryOf[bool, deal]())
	assert.ErrorIs(t, err, cache.ErrUnreadable)
}
