package interceptor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/internal/call/typed"
)

// An item of a stream is put in the result of the running call, which may be a fork. It then goes
// through the sinks that NextItems has added, innermost first, and last to the consumer.

// sink passes the item of call on towards the consumer.
type sink func(call *Invocation) (more bool, err error)

// streamTarget is the end of a stream's chain.
func streamTarget(target typed.Target) Next {
	return func(ctx context.Context, call *Invocation) (failure error) {
		err := target(ctx, call.typedCall, func(err error) (more bool) {
			if failure = err; err == nil {
				more, failure = call.sink()(call)
			}
			return more
		})
		switch {
		case err == typed.ErrNilSequence: //nolint:errorlint // a wrapped one is that of a nested stream
			return fmt.Errorf("fxweave: %v %w", call.Handler(), err)
		case failure != nil:
			return failure
		}
		return err
	}
}

// streaming adds a consumer to each call of run. The runner returns the error to yield, if the consumer can still take one.
func streaming(run runner) runner {
	return func(ctx context.Context, call *Invocation, typedCall any, yield func(typedCall any) bool) error {
		c := &consumer{yield: yield}
		call.extras().sink = c.take
		defer c.stop()
		err := run(ctx, call, typedCall, nil)
		switch left := c.stop(); {
		case c.panicked != nil: // an interceptor recovered it, but it is the consumer's own
			panic(c.panicked)
		case err != nil && left:
			slog.ErrorContext(ctx, "fxweave: a stream failed after its consumer had stopped", "handler", call.Handler().Name, "error", err)
			return nil
		}
		return err
	}
}

// consumer guards the loop body, which Go forbids calling twice at once or after
// it has stopped. Forks and repeated calls of next could do both.
type consumer struct {
	mu       sync.Mutex
	yield    func(typedCall any) bool
	stopped  bool
	panicked any
}

func (c *consumer) take(call *Invocation) (bool, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stopped {
		return false, nil
	}
	defer func() {
		if c.panicked = recover(); c.panicked != nil {
			panic(c.panicked)
		}
	}()
	c.stopped = true // stays so if the loop body does not return
	c.stopped = !c.yield(call.typedCall)
	return !c.stopped, nil
}

// stop admits no more items, and reports whether that was so already.
func (c *consumer) stop() (already bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	already, c.stopped = c.stopped, true
	return already
}

// NextItems calls next, and passes each item of the stream through each on its way
// to the consumer. each can count the item, replace it, leave it out by returning
// [Drop], or end the stream with any other error.
//
// T is the item type, an interface that it implements, or any; another type fails
// the call with [ErrWrongType]. For a handler that is no stream, NextItems just
// calls next.
func NextItems[T any](ctx context.Context, call *Invocation, next Next, each func(item T) (T, error)) error {
	outer := call.sink()
	if outer == nil {
		return next(ctx, call)
	}
	h := call.Handler()
	if wanted := reflect.TypeFor[T](); !fits(reflect.TypeOf(call.get(typed.ResultPointer)).Elem(), wanted) {
		call.fail(fmt.Errorf("%w: it asked for items of type %v, but %v yields %v", ErrWrongType, wanted, h, h.Result))
		return nil
	}
	call.extras().sink = func(from *Invocation) (bool, error) {
		switch err := replaceItem(from, each); {
		case errors.Is(err, Drop):
			return true, nil
		case err != nil:
			return false, err
		}
		return outer(from)
	}
	defer func() { call.extras().sink = outer }()
	return next(ctx, call)
}

func replaceItem[T any](call *Invocation, each func(T) (T, error)) (err error) {
	if item, exact := call.get(typed.ResultPointer).(*T); exact {
		*item, err = each(*item)
		return err
	}
	item, _ := call.get(typed.Result).(T) // fails only for a nil interface
	if item, err = each(item); err == nil && !call.assignResult(item) {
		err = fmt.Errorf("fxweave: an interceptor of %v: %w: it replaced an item with a %T, not a %v",
			call.Handler(), ErrWrongType, item, call.Handler().Result)
	}
	return err
}
