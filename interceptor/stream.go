package interceptor

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"reflect"
	"sync"

	"github.com/fxweave/fxweave/handler"
)

// WrapStream returns h wrapped in chain. The chain spans the iteration: it starts
// at the first pull, and next returns after the last item, a break, an error or a
// panic. Each range over the sequence is a call of its own.
func WrapStream[Q, T any](h handler.Stream[Q, T], chain Chain) handler.Stream[Q, T] {
	return &streamHandler[Q, T]{newPipeline(described(chain, &h, handler.KindStream), func(ctx context.Context, call *Invocation) error {
		t := call.payload.(*typedCall[Q, T])
		items := h.Handle(ctx, t.message)
		if items == nil {
			return nilSequence(call)
		}
		for item, err := range items {
			more := false
			if t.result = item; err == nil {
				more, err = call.extras().sink(call)
			}
			if !more {
				return err
			}
		}
		return nil
	})}
}

func nilSequence(call *Invocation) error {
	return fmt.Errorf("fxweave: %v returned a nil sequence: return one that yields nothing", call.Handler())
}

// sink passes an item towards the consumer. The item is in the result of call, which may be a fork.
type sink func(call *Invocation) (more bool, err error)

type streamHandler[Q, T any] struct{ pipeline *pipeline }

func (w *streamHandler[Q, T]) Handle(ctx context.Context, query Q) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		t := &typedCall[Q, T]{message: query}
		err := w.pipeline.stream(ctx, &t.invocation, t, func(call *Invocation) bool {
			return yield(call.payload.(*typedCall[Q, T]).result, nil)
		})
		if err != nil {
			var none T
			yield(none, err)
		}
	}
}

// stream is run for a stream. It returns the error to yield, if the consumer can still take one.
func (p *pipeline) stream(ctx context.Context, call *Invocation, typed payload, yield func(*Invocation) bool) error {
	c := &consumer{yield: yield}
	call.extras().sink = c.take
	defer c.stop()
	err := p.run(ctx, call, typed)
	switch left := c.stop(); {
	case c.panicked != nil: // an interceptor recovered it, but it is the consumer's own
		panic(c.panicked)
	case err != nil && left:
		slog.ErrorContext(ctx, "fxweave: a stream failed after its consumer had stopped", "handler", call.Handler().Name, "error", err)
		return nil
	}
	return err
}

// consumer guards the loop body, which Go forbids calling twice at once or after
// it has stopped. Forks and repeated calls of next could do both.
type consumer struct {
	mu       sync.Mutex
	yield    func(*Invocation) bool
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
	c.stopped = !c.yield(call)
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
	if wanted := reflect.TypeFor[T](); !fits(reflect.TypeOf(call.resultPointer()).Elem(), wanted) {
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
	if item, exact := call.resultPointer().(*T); exact {
		*item, err = each(*item)
		return err
	}
	item, _ := call.payload.boxedResult().(T) // fails only for a nil interface
	if item, err = each(item); err == nil && !call.assignResult(item) {
		err = fmt.Errorf("fxweave: an interceptor of %v: %w: it replaced an item with a %T, not a %v",
			call.Handler(), ErrWrongType, item, call.Handler().Result)
	}
	return err
}
