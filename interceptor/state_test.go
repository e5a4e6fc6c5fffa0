package interceptor_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

func succeed(context.Context, int) error { return nil }

type everywhere struct {
	tags.ApplyToNested
	interceptor.Interceptor
}

type work func(context.Context) error

// worker runs its message, with i on nested calls too.
func worker(i ...interceptor.Interceptor) handler.Command[work] {
	for n := range i {
		i[n] = everywhere{Interceptor: i[n]}
	}
	return interceptor.WrapCommand(commandFunc[work](func(ctx context.Context, w work) error { return w(ctx) }), interceptor.NewChain(i...))
}

func idle(context.Context) error { return nil }

func TestIdentity(t *testing.T) {
	var ids, parents []uint64
	h := worker(interceptor.Func(func(ctx context.Context, c *call, next next) error {
		fork := c.Fork()
		assert.Equal(t, []uint64{c.ID(), c.ParentID()}, []uint64{fork.ID(), fork.ParentID()})
		ids, parents = append(ids, c.ID()), append(parents, c.ParentID())
		return next(ctx, fork)
	}))
	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error {
		require.NoError(t, h.Handle(ctx, func(ctx context.Context) error { return h.Handle(ctx, idle) }))
		require.NoError(t, h.Handle(ctx, idle))
		return h.Handle(nested.Detach(ctx), idle)
	}))
	assert.Equal(t, []uint64{0, ids[0], ids[1], ids[0], 0}, parents)
	distinct := map[uint64]bool{0: true}
	for _, id := range ids {
		distinct[id] = true
	}
	assert.Len(t, distinct, 6)
}

func TestBagBelongsToOneCall(t *testing.T) {
	key, twin := interceptor.NewKey[int]("n"), interceptor.NewKey[int]("n")
	var serial atomic.Int64
	h := worker(
		interceptor.Func(func(ctx context.Context, c *call, next next) error {
			_, inherited := key.Get(c)
			assert.False(t, inherited)
			mine := int(serial.Add(1))
			key.Set(c, mine)

			discarded, adopted := c.Fork(), c.Fork()
			assert.NoError(t, next(ctx, discarded))
			got, _ := key.Get(c)
			assert.Equal(t, mine, got, "a fork changed the original")

			assert.NoError(t, next(ctx, adopted))
			c.Adopt(adopted)
			got, _ = key.Get(c)
			assert.Equal(t, -mine, got)
			return nil
		}),
		interceptor.Func(func(ctx context.Context, c *call, next next) error {
			_, confused := twin.Get(c)
			assert.False(t, confused)
			n, _ := key.Get(c)
			key.Set(c, -n)
			return next(ctx, c)
		}))
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			assert.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error { return h.Handle(ctx, idle) }))
		})
	}
	wg.Wait()
}

// resource counts what happens to the interceptors that it creates.
type resource struct {
	created, closed atomic.Int64
	closeErr        error
}

type instance struct {
	of     *resource
	closed atomic.Bool
}

func (r *resource) create(context.Context) (interceptor.Interceptor, error) {
	r.created.Add(1)
	return &instance{of: r}, nil
}

func (r *resource) counts() [2]int64 { return [2]int64{r.created.Load(), r.closed.Load()} }

func (i *instance) Intercept(ctx context.Context, c *call, next next) error {
	err := next(ctx, c)
	if i.closed.Load() {
		panic("closed while in use")
	}
	return err
}

func (i *instance) Close() error {
	i.closed.Store(true)
	i.of.closed.Add(1)
	return i.of.closeErr
}

func TestLifetimes(t *testing.T) {
	var perCall, perTree resource
	inner := worker(interceptor.PerCall(perCall.create), interceptor.PerTree(perTree.create))
	for tree := range int64(2) {
		// The outermost handler has neither interceptor, and still bounds the tree.
		require.NoError(t, worker().Handle(t.Context(), func(ctx context.Context) error {
			var wg sync.WaitGroup
			for range 3 {
				wg.Go(func() { assert.NoError(t, inner.Handle(ctx, idle)) })
			}
			wg.Wait()
			assert.Equal(t, [2]int64{3 * (tree + 1), 3 * (tree + 1)}, perCall.counts())
			assert.Equal(t, [2]int64{tree + 1, tree}, perTree.counts())
			return nil
		}))
	}
	assert.Equal(t, [2]int64{2, 2}, perTree.counts())
}

func TestLifetimesOnFailure(t *testing.T) {
	for _, lifetime := range []func(func(context.Context) (interceptor.Interceptor, error)) interceptor.Interceptor{interceptor.PerCall, interceptor.PerTree} {
		r := resource{closeErr: errBoom}
		h := worker(lifetime(r.create))
		require.ErrorIs(t, h.Handle(t.Context(), idle), errBoom)
		require.Panics(t, func() { _ = h.Handle(t.Context(), func(context.Context) error { panic("boom") }) })
		assert.Equal(t, [2]int64{2, 2}, r.counts())

		h = worker(lifetime(func(context.Context) (interceptor.Interceptor, error) { return nil, errBoom }))
		require.ErrorIs(t, h.Handle(t.Context(), idle), errBoom)
		h = worker(lifetime(func(context.Context) (interceptor.Interceptor, error) { return nil, nil }))
		require.ErrorContains(t, h.Handle(t.Context(), idle), "returned nil")
	}
}

func TestPerTreeOutlastsANestedCallThatIsStillRunning(t *testing.T) {
	var r resource
	h := worker(interceptor.PerTree(r.create))
	entered, release, done := make(chan struct{}), make(chan struct{}), make(chan error)
	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error {
		go func() { done <- h.Handle(ctx, func(context.Context) error { close(entered); <-release; return nil }) }()
		<-entered
		return nil
	}))
	assert.Equal(t, [2]int64{1, 0}, r.counts())
	close(release)
	require.NoError(t, <-done)
	assert.Equal(t, [2]int64{1, 1}, r.counts())
}

func TestWatchersHearOfSwallowedFailures(t *testing.T) {
	var heard []string
	watching := func(ctx context.Context, name string) context.Context {
		return interceptor.WatchFailures(ctx, func(_ *handler.Description, err error) { heard = append(heard, name+": "+err.Error()) })
	}
	h, fail := worker(), func(context.Context) error { return errBoom }
	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error {
		ctx = watching(watching(ctx, "outer"), "inner")
		require.NoError(t, h.Handle(ctx, idle))
		require.Error(t, h.Handle(nested.Detach(ctx), fail), "another tree")
		require.Error(t, h.Handle(ctx, fail))
		require.Panics(t, func() { _ = h.Handle(ctx, func(context.Context) error { panic("boom") }) })
		return nil
	}))
	assert.Equal(t, []string{"inner: boom", "outer: boom", "inner: it panicked", "outer: it panicked"}, heard)
}

func TestNotesStayWithinOneCall(t *testing.T) {
	var heard []any
	h := worker(
		interceptor.Func(func(ctx context.Context, c *call, next next) error {
			if c.Depth() == 0 {
				c.Listen(func(note any) { heard = append(heard, note) })
			}
			return next(ctx, c.Fork())
		}),
		interceptor.Func(func(ctx context.Context, c *call, next next) error {
			interceptor.Announce(c, c.Depth())
			return next(ctx, c)
		}))
	require.NoError(t, h.Handle(t.Context(), func(ctx context.Context) error { return h.Handle(ctx, idle) }))
	assert.Equal(t, []any{0}, heard)
}
