package riverqueue_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/tags"
)

type (
	countEffects  struct{}
	effectCounter struct {
		tags.Query[countEffects, int]
		*site
	}
	// lateStore loses its first Delete, as a process does that dies after its commit.
	lateStore struct {
		cache.Store
		lost atomic.Bool
	}
)

func (c effectCounter) Handle(context.Context, countEffects) (int, error) {
	return len(c.effects()), nil
}

func (s *lateStore) Delete(ctx context.Context, e cache.Entry) error {
	if s.lost.CompareAndSwap(false, true) {
		return nil
	}
	return s.Store.Delete(ctx, e)
}

func TestDuplicateRepeatsTheInvalidationsOfNestedCommands(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		memory, err := cache.NewMemory(10)
		require.NoError(t, err)
		p, c := s.process(), cache.New(cache.WithStore(&lateStore{Store: memory}))
		p.start(provide(c), provide(effectCounter{site: s}), provide(cache.Factory[countEffects, int]{Key: func(countEffects) string { return "" }}),
			provide(inboxCommand[Ship]{command: handle(func(ctx context.Context, m Ship) error {
				return bus.Send(ctx, p.bus, script(func(ctx context.Context) error {
					require.NoError(t, cache.Invalidate(ctx, c, countEffects{}))
					return p.ship(ctx, m)
				}))
			})}))
		var counts []int
		for range 3 {
			n, err := bus.Ask[int](t.Context(), p.bus, countEffects{})
			require.NoError(t, err)
			counts = append(counts, n)
			require.NoError(t, bus.Send(riverqueue.WithMessageID(t.Context(), "m1"), p.bus, Ship{"a"}))
		}
		assert.Equal(t, []int{0, 0, 1}, counts, "stale after the first, and right after the duplicate")
	})
}
