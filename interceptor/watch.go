package interceptor

import (
	"context"
	"errors"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/nested"
)

// WatchFailures returns a context under which fn hears of each nested call that
// fails or panics, even if its caller goes on as if it had not. The error is the one
// that leaves the call's chain, so it may come from an interceptor. fn runs on the
// goroutine of that call, before the caller sees the error.
func WatchFailures(ctx context.Context, fn func(h *handler.Description, err error)) context.Context {
	outer, _ := nested.Value[*watcher](ctx)
	return nested.WithValue(ctx, &watcher{fn, outer})
}

type watcher struct {
	fn    func(*handler.Description, error)
	outer *watcher
}

var errPanicked = errors.New("it panicked")

func (c *Invocation) reportFailure(err error) {
	for w, _ := nested.Value[*watcher](c.frame.Context); w != nil; w = w.outer {
		w.fn(c.Handler(), err)
	}
}
