package cache_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBoom = errors.New("boom")

// ask is a query that carries its own load. Tag makes distinct query types.
type ask[Tag, R any] struct {
	key  string
	load func(context.Context) (R, error)
}

type asker[Tag, R any] struct{ tags.Query[ask[Tag, R], R] }

func newAsker[Tag, R any]() asker[Tag, R] { return asker[Tag, R]{} }

func (asker[Tag, R]) Handle(ctx context.Context, q ask[Tag, R]) (R, error) { return q.load(ctx) }

func newFactory[Tag, R any]() cache.Factory[ask[Tag, R], R] {
	return cache.Factory[ask[Tag, R], R]{Key: func(q ask[Tag, R]) string { return q.key }, TTL: time.Minute}
}

type (
	number = ask[int, int]
	work   func(context.Context) error
	worker struct{ tags.Command[work] }
)

func (worker) Handle(ctx context.Context, w work) error { return w(ctx) }

type fixture struct {
	t      *testing.T
	cache  *cache.Cache
	number handler.Query[number, int]
	worker handler.Command[work]
	loads  atomic.Int64
	log    testlog.Log
}

func newFixture(t *testing.T, c *cache.Cache, extra ...fx.Option) *fixture {
	t.Helper()
	f := &fixture{t: t}
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Options(extra...), fx.Populate(&f.cache, &f.number, &f.worker),
		fxweave.Provide(func() *cache.Cache { return c }, f.log.Logger, newAsker[int, int], newFactory[int, int],
			func() worker { return worker{} })).Err())
	return f
}

// get asks for key. A load returns how many loads there have been, its own included.
func (f *fixture) get(ctx context.Context, key string) int {
	f.t.Helper()
	got, err := f.number.Handle(ctx, number{key, func(context.Context) (int, error) { return int(f.loads.Add(1)), nil }})
	require.NoError(f.t, err)
	return got
}

type answer struct {
	value int
	err   error
}

// begin asks for "k" on another goroutine. A load waits for its answer on release.
func (f *fixture) begin(ctx context.Context, release <-chan answer) <-chan answer {
	done := make(chan answer, 1)
	go func() {
		value, err := f.number.Handle(ctx, number{"k", func(ctx context.Context) (int, error) {
			f.loads.Add(1)
			select {
			case a := <-release:
				return a.value, a.err
			case <-ctx.Done():
				return 0, ctx.Err()
			}
		}})
		done <- answer{value, err}
	}()
	return done
}
