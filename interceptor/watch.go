package interceptor

import (
	"context"
	"errors"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/frame"
)

// WatchFailures returns a context under which fn hears of each nested call that
// fails or panics, even if its caller goes on as if it had not. The error is the one
// that leaves the call's chain, so it may come from an interceptor. fn runs on the
// goroutine of that call, before the caller sees the error.
func WatchFailures(ctx context.Context, fn func(h *handler.Description, err error)) context.Context {
	return &watcher{ctx, fn, watcherIn(ctx)}
}

// watcher is the context that WatchFailures returns.
type watcher struct {
	context.Context
	fn    func(*handler.Description, error)
	outer *watcher
}

// watcherKey finds the innermost watcher of a call tree.
type watcherKey struct{ frame.TreeKey }

func (w *watcher) Value(key any) any {
	if _, ok := key.(watcherKey); ok {
		return w
	}
	return w.Context.Value(key)
}

func (w *watcher) String() string { return "interceptor.WatchFailures" }

func watcherIn(ctx context.Context) *watcher {
	w, _ := ctx.Value(watcherKey{}).(*watcher)
	return w
}

var errPanicked = errors.New("it panicked")

func (c *Invocation) reportFailure(err error) {
	for w := watcherIn(c.frame.Context); w != nil; w = w.outer {
		w.fn(c.Handler(), err)
	}
}
