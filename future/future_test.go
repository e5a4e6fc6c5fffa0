package future_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/message"
	"github.com/fxweave/fxweave/nested"
	"github.com/fxweave/fxweave/tags"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	work   func(context.Context) error
	worker struct{ tags.Command[work] }

	GetQuote struct{ SKU string }
	quoter   struct{ tags.Query[GetQuote, string] }
)

func (worker) Handle(ctx context.Context, w work) error { return w(ctx) }

func (quoter) Handle(ctx context.Context, q GetQuote) (string, error) {
	return fmt.Sprint(q.SKU, " ", nested.Path(ctx), " ", message.Headers(ctx), " ", transaction.Active(ctx), " ", ctx.Err()), nil
}

var handlers = fx.Options(fx.NopLogger, fxweave.Module, fxweave.Provide(func() worker { return worker{} }, func() quoter { return quoter{} }))

func newPool(t *testing.T, limit int) *future.Pool {
	t.Helper()
	p, err := future.NewPool(limit)
	require.NoError(t, err)
	return p
}

func run(ctx context.Context, p *future.Pool, w work) *future.Future[struct{}] {
	return future.Send(ctx, p, worker{}.Handle, w)
}

func wait[R any](t *testing.T, f *future.Future[R]) error {
	t.Helper()
	_, err := f.Wait(t.Context())
	return err
}

func sleep(d time.Duration) work { return func(context.Context) error { time.Sleep(d); return nil } }

func untilCancelled(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }

func ExampleCall() {
	app := fx.New(handlers, fx.Invoke(func(pool *future.Pool, quote handler.Query[GetQuote, string]) {
		ctx := context.Background()

		tea := future.Call(ctx, pool, quote.Handle, GetQuote{SKU: "tea"})
		coffee := future.Call(ctx, pool, quote.Handle, GetQuote{SKU: "coffee"})
		fmt.Println(tea.Wait(ctx))
		fmt.Println(coffee.Wait(ctx))
	}))
	fmt.Println(app.Err())
	// Output:
	// tea GetQuote map[] false <nil> <nil>
	// coffee GetQuote map[] false <nil> <nil>
	// <nil>
}

func TestStartsANewTreeThatKeepsTheHeaders(t *testing.T) {
	require.NoError(t, fx.New(handlers, fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))),
		fx.Invoke(func(pool *future.Pool, w handler.Command[work], quote handler.Query[GetQuote, string]) error {
			return w.Handle(message.WithHeader(t.Context(), "tenant", "acme"), func(ctx context.Context) error {
				caller, cancel := context.WithCancel(ctx)
				got, err := future.Go(caller, pool, func(ctx context.Context) (string, error) {
					cancel()
					return quote.Handle(ctx, GetQuote{"tea"})
				}).Wait(ctx)
				assert.Equal(t, "tea GetQuote map[tenant:acme] false <nil>", got)
				return err
			})
		})).Err())
}

func TestInterceptorsSpanTheWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var took time.Duration
		h := interceptor.WrapCommand(worker{}, interceptor.NewChain(interceptor.Hooks{
			OnEnd: func(context.Context, *interceptor.Invocation) { took = time.Since(start) },
		}))
		f := future.Send(t.Context(), newPool(t, 1), h.Handle, sleep(time.Minute))
		assert.Zero(t, time.Since(start))
		<-f.Done()
		assert.Equal(t, time.Minute, took)
	})
}

func TestPanicBecomesTheError(t *testing.T) {
	p, cause := newPool(t, 1), errors.New("boom")
	err := wait(t, run(t.Context(), p, func(context.Context) error { panic(cause) }))
	require.ErrorIs(t, err, cause)
	panicked, ok := errors.AsType[*interceptor.PanicError](err)
	require.True(t, ok)
	assert.Contains(t, string(panicked.Stack), "future_test.go")

	require.ErrorContains(t, wait(t, run(t.Context(), p, func(context.Context) error { runtime.Goexit(); return nil })), "exited")
	require.NoError(t, p.Stop(t.Context()))
}

func TestConcurrencyIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := newPool(t, 3), time.Now()
		for range 9 {
			run(t.Context(), p, sleep(time.Second))
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		require.ErrorIs(t, wait(t, run(ctx, p, nil)), context.DeadlineExceeded, "no place came free in time")
		require.NoError(t, p.Stop(t.Context()))
		assert.Equal(t, 3*time.Second, time.Since(start))
	})
	_, err := future.NewPool(0)
	require.ErrorContains(t, err, "1 or more")
}

func TestFutureWaitsForAnotherOnAFullPool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool(t, 1)
		f := run(t.Context(), p, func(ctx context.Context) error {
			time.Sleep(time.Second) // until the pool is stopping, too
			return wait(t, run(ctx, p, sleep(time.Second)))
		})
		require.NoError(t, p.Stop(t.Context()))
		require.NoError(t, wait(t, f))
	})
}

func TestWaitAndCancel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := run(t.Context(), newPool(t, 1), untilCancelled)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := f.Wait(ctx)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		f.Cancel()
		require.ErrorIs(t, wait(t, f), context.Canceled)
	})
}

func TestStopCancelsWhatOutlastsItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool(t, 1)
		f := run(t.Context(), p, untilCancelled)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorContains(t, p.Stop(ctx), "cancelled 1")
		require.ErrorIs(t, wait(t, f), context.Canceled)
		require.ErrorIs(t, wait(t, run(t.Context(), p, nil)), future.ErrStopped)
	})
}

func TestApplicationWaitsBeforeClosingWhatHandlersUse(t *testing.T) {
	var finished atomic.Bool
	release, own := make(chan struct{}), newPool(t, 2)
	var pool *future.Pool
	app := fx.New(fx.NopLogger, fxweave.Module, fx.Replace(own), fx.Populate(&pool),
		fxweave.Provide(func(lc fx.Lifecycle) worker {
			lc.Append(fx.StopHook(func() { assert.True(t, finished.Load(), "closed under a running future") }))
			return worker{}
		}))
	require.NoError(t, app.Start(t.Context()))
	require.Same(t, own, pool)
	run(t.Context(), pool, func(context.Context) error { <-release; finished.Store(true); return nil })
	go func() {
		for wait(t, run(t.Context(), pool, sleep(0))) == nil { // until it is stopping
			runtime.Gosched()
		}
		close(release)
	}()
	require.NoError(t, app.Stop(t.Context()))
	assert.True(t, finished.Load())
}
