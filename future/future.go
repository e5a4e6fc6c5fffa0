package future

import (
	"context"
	"errors"
	"runtime/debug"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

// Future is the outcome of a call that may still be running.
type Future[R any] struct {
	cancel context.CancelFunc
	done   chan struct{}
	result R
	err    error
}

var errExited = errors.New("future: its goroutine exited")

// Call runs handle(ctx, message) on the pool:
//
//	price := future.Call(ctx, pool, quote.Handle, GetQuote{SKU: "tea"})
func Call[M, R any](ctx context.Context, p *Pool, handle func(context.Context, M) (R, error), message M) *Future[R] {
	return Go(ctx, p, func(ctx context.Context) (R, error) { return handle(ctx, message) })
}

// Send is [Call] for a handler that returns only an error.
func Send[M any](ctx context.Context, p *Pool, handle func(context.Context, M) error, message M) *Future[struct{}] {
	return Go(ctx, p, func(ctx context.Context) (struct{}, error) { return struct{}{}, handle(ctx, message) })
}

// Go runs fn on the pool. The context of fn starts a new call tree. It has the
// values and headers of ctx, but neither its transaction nor its cancellation. A
// panic becomes the future's error, an [*interceptor.PanicError].
//
// If the pool is full, Go waits for a place; should ctx end first, the future fails
// with its error. A future that starts another does not wait, which could be for
// ever, but runs it before going on.
func Go[R any](ctx context.Context, p *Pool, fn func(context.Context) (R, error)) *Future[R] {
	f := &Future[R]{done: make(chan struct{}), err: errExited}
	var own context.Context
	own, f.cancel = context.WithCancel(nested.Detach(context.WithoutCancel(ctx)))
	settle := func() {
		f.cancel()
		close(f.done)
	}
	err := p.start(ctx, own, f.cancel, func(ctx context.Context) {
		defer settle()
		defer func() {
			if value := recover(); value != nil {
				f.err = &interceptor.PanicError{Value: value, Stack: debug.Stack()}
			}
		}()
		f.result, f.err = fn(ctx)
	})
	if err != nil {
		f.err = err
		settle()
	}
	return f
}

// Wait returns the outcome, or ctx's error if ctx ends first. The call goes on in
// that case. Wait can be called any number of times, from any goroutine.
func (f *Future[R]) Wait(ctx context.Context) (none R, _ error) {
	select {
	case <-f.done:
	case <-ctx.Done():
	}
	select {
	case <-f.done:
		return f.result, f.err
	default:
		return none, ctx.Err()
	}
}

// Done is closed when the call has returned.
func (f *Future[R]) Done() <-chan struct{} { return f.done }

// Cancel cancels the call's context. It does not wait for the call to return.
func (f *Future[R]) Cancel() { f.cancel() }
