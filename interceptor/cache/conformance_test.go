package cache_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/cache/cachetest"
)

func TestMemoryConforms(t *testing.T) {
	cachetest.Run(t, func(t *testing.T) (here, there cache.Store) {
		store, err := cache.NewMemory(100)
		require.NoError(t, err)
		return store, store
	})
}
