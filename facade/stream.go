package facade

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/call/typed"
)

// Pair is the item, as interceptors see it, of a method that returns an iter.Seq2.
type Pair[K, V any] struct {
	Key   K
	Value V
}

// Seq is for generated code. It wraps a method that returns an iter.Seq. As with any stream, the chain spans the
// iteration, and each range is a call. If the chain fails, the range panics.
//
//go:noinline
func Seq[A, T any](w *Weaver, m Method, target func(context.Context, A) iter.Seq[T]) func(context.Context, A) iter.Seq[T] {
	name, p := m.Name, add(w, m, true, typed.Handler{
		Access: typed.AccessTo[A, T, interceptor.Invocation](),
		Stream: true,
		Target: func(ctx context.Context, call any, emit func(error) bool) error {
			c := call.(*proxy.Call[A, T])
			if items := target(ctx, c.Message); items != nil { // the caller has had no chance to check
				for c.Result = range items {
					if !emit(nil) {
						break
					}
				}
			}
			return nil
		},
	})
	return func(ctx context.Context, args A) iter.Seq[T] {
		return func(yield func(T) bool) {
			c := &proxy.Call[A, T]{Message: args}
			must(name, p.Run(orBackground(ctx), &c.Invocation, c, func(from any) bool { return yield(from.(*proxy.Call[A, T]).Result) }))
		}
	}
}

// Seq2 is for generated code. It is [Seq] for an iter.Seq2 whose second value is not an error.
//
//go:noinline
func Seq2[A, K, V any](w *Weaver, m Method, target func(context.Context, A) iter.Seq2[K, V]) func(context.Context, A) iter.Seq2[K, V] {
	name, p := m.Name, add(w, m, true, typed.Handler{
		Access: typed.AccessTo[A, Pair[K, V], interceptor.Invocation](),
		Stream: true,
		Target: func(ctx context.Context, call any, emit func(error) bool) error {
			c := call.(*proxy.Call[A, Pair[K, V]])
			if items := target(ctx, c.Message); items != nil {
				for c.Result.Key, c.Result.Value = range items {
					if !emit(nil) {
						break
					}
				}
			}
			return nil
		},
	})
	return func(ctx context.Context, args A) iter.Seq2[K, V] {
		return func(yield func(K, V) bool) {
			c := &proxy.Call[A, Pair[K, V]]{Message: args}
			must(name, p.Run(orBackground(ctx), &c.Invocation, c, func(from any) bool {
				item := &from.(*proxy.Call[A, Pair[K, V]]).Result
				return yield(item.Key, item.Value)
			}))
		}
	}
}

// Stream is for generated code. It wraps a method that returns an iter.Seq2[T, error].
//
// If it is declared a stream, its items are of type T and its first error ends it. Any other
// may go on after an error, so its items are of type Pair[T, error], all of them reach the
// caller, and the chain sees a failure if the last has an error.
//
//go:noinline
func Stream[A, T any](w *Weaver, m Method, target func(context.Context, A) iter.Seq2[T, error]) func(context.Context, A) iter.Seq2[T, error] {
	declared, access := m.Kind == handler.KindStream, typed.AccessByReflection((*proxy.Call[A, Pair[T, error]])(nil))
	if declared {
		access = typed.AccessByReflection((*proxy.Call[A, T])(nil))
	}
	p := add(w, m, false, typed.Handler{Access: access, Stream: true, Target: func(ctx context.Context, call any, emit func(error) bool) error {
		args, item, itemError := partsOf[A, T](call)
		items := target(ctx, *args)
		if items == nil {
			return noItems(declared)
		}
		var last, err error
		for *item, err = range items {
			if !emitItem(ctx, err, itemError, &last, emit) {
				break
			}
		}
		return last
	}})
	return func(ctx context.Context, args A) iter.Seq2[T, error] {
		return func(yield func(T, error) bool) {
			var call any
			var invocation *interceptor.Invocation
			if declared {
				c := &proxy.Call[A, T]{Message: args}
				call, invocation = c, &c.Invocation
			} else {
				c := &proxy.Call[A, Pair[T, error]]{Message: args}
				call, invocation = c, &c.Invocation
			}
			r := new(pairRange)
			err := r.run(ctx, p, invocation, call, func(from any) bool {
				_, item, itemError := partsOf[A, T](from)
				return !r.stopped.Load() && r.yielded(errorIn(itemError), yield(*item, errorIn(itemError)))
			})
			if err != nil {
				var none T
				yield(none, err)
			}
		}
	}
}

// emitItem passes on an item of a [Stream] that has err, and reports whether the next is wanted. For a
// pair, err goes in itemError, and stays in last if the chain is to fail with it.
func emitItem(ctx context.Context, err error, itemError, last *error, emit func(error) bool) bool {
	if itemError == nil {
		return emit(err)
	}
	if *itemError, *last = err, nil; !emit(nil) {
		return false
	}
	*last = err
	r, ok := ctx.Value(pairRangeKey{}).(*pairRange)
	return !ok || !r.stopped.Load()
}

// partsOf takes either type of call of a [Stream]. itemError is nil unless its items are pairs.
//
//go:noinline
func partsOf[A, T any](call any) (args *A, item *T, itemError *error) {
	if c, ok := call.(*proxy.Call[A, T]); ok {
		return &c.Message, &c.Result, nil
	}
	c := call.(*proxy.Call[A, Pair[T, error]])
	return &c.Message, &c.Result.Key, &c.Result.Value
}

func errorIn(itemError *error) error {
	if itemError == nil {
		return nil
	}
	return *itemError
}

func noItems(declared bool) error {
	if declared {
		return typed.ErrNilSequence
	}
	return nil
}

// pairRange is one range over a [Stream] whose items are pairs.
type pairRange struct {
	lastError error // of the last item that the caller got

	// stopped tells the target's side that the caller has stopped at an error. To stop the chain's
	// own range would end the call as a success.
	stopped atomic.Bool
}

type pairRangeKey struct{}

// run returns the chain's error, unless the caller has heard of it or has stopped.
func (r *pairRange) run(ctx context.Context, p *proxy.Proxy, invocation *interceptor.Invocation, call any, each func(any) bool) error {
	err := p.Run(context.WithValue(orBackground(ctx), pairRangeKey{}, r), invocation, call, each)
	if r.stopped.Load() || r.lastError != nil && errors.Is(err, r.lastError) {
		return nil
	}
	return err
}

// yielded records that the caller has had an item with err, and reports whether the chain is to go on.
func (r *pairRange) yielded(err error, more bool) bool {
	r.lastError = err
	r.stopped.Store(!more && err != nil)
	return more || err != nil
}
