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
	if chain.Handler == nil {
		chain.Handler = handler.Describe(h, handler.KindStream, reflect.TypeFor[Q](), reflect.TypeFor[T]())
	}
	return &streamHandler[Q, T]{newPipeline(chain, func(ctx context.Context, call *Invocation) error {
		t := call.payload.(*typedCall[Q, sink[T]])
		items := h.Handle(ctx, t.message)
		if items == nil {
			return fmt.Errorf("fxweave: %v returned a nil sequence: return one that yields nothing", chain.Handler)
		}
		for item, err := range items {
			if err != nil {
				return err
			}
			if more, err := t.result(item); !more {
				return err
			}
		}
		return nil
	})}
}

// sink passes an item towards the consumer. It takes the place of a stream's result.
type sink[T any] func(T) (more bool, err error)

type streamHandler[Q, T any] struct{ pipeline }

func (w *streamHandler[Q, T]) Handle(ctx context.Context, query Q) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		c := &consumer[T]{yield: yield}
		t := &typedCall[Q, sink[T]]{message: query, result: c.take}
		t.payload = t
		defer c.stop()
		err := w.run(ctx, &t.Invocation)
		switch left := c.stop(); {
		case c.panicked != nil: // an interceptor recovered it, but it is the consumer's own
			panic(c.panicked)
		case err == nil:
		case left:
			slog.ErrorContext(ctx, "fxweave: a stream failed after its consumer had stopped", "handler", w.site.Handler.Name, "error", err)
		default:
			var none T
			yield(none, err)
		}
	}
}

// consumer guards the loop body, which Go forbids calling twice at once or after
// it has stopped. Forks and repeated calls of next could do both.
type consumer[T any] struct {
	mu       sync.Mutex
	yield    func(T, error) bool
	stopped  bool
	panicked any
}

func (c *consumer[T]) take(item T) (bool, error) {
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
	c.stopped = !c.yield(item, nil)
	return !c.stopped, nil
}

// stop admits no more items, and reports whether that was so already.
func (c *consumer[T]) stop() (already bool) {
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
	switch s := call.payload.resultAddr().(type) {
	case *sink[T]:
		defer s.tap(each)()
	case anySink:
		h := call.Handler()
		if wanted := reflect.TypeFor[T](); !fits(h.Result, wanted) {
			call.fail(fmt.Errorf("%w: it asked for items of type %v, but %v yields %v", ErrWrongType, wanted, h, h.Result))
			return nil
		}
		defer s.tapAny(call, func(item any) (any, error) {
			typed, _ := item.(T) // fails only for a nil interface
			return each(typed)
		})()
	}
	return next(ctx, call)
}

type anySink interface {
	tapAny(*Invocation, func(any) (any, error)) (restore func())
}

func (s *sink[T]) tap(each func(T) (T, error)) (restore func()) {
	outer := *s
	*s = func(item T) (bool, error) {
		item, err := each(item)
		switch {
		case errors.Is(err, Drop):
			return true, nil
		case err != nil:
			return false, err
		}
		return outer(item)
	}
	return func() { *s = outer }
}

func (s *sink[T]) tapAny(call *Invocation, each func(any) (any, error)) (restore func()) {
	return s.tap(func(item T) (T, error) {
		replaced, err := each(item)
		if err == nil && !assign(&item, replaced) {
			err = fmt.Errorf("fxweave: an interceptor of %v: %w: it replaced an item with a %T, not a %v",
				call.Handler(), ErrWrongType, replaced, call.Handler().Result)
		}
		return item, err
	})
}
