package facade

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
)

// Pair is the item, as interceptors see it, of a method that returns an iter.Seq2.
type Pair[K, V any] struct {
	Key   K
	Value V
}

type stream[A, T any] struct {
	call func(context.Context, A) iter.Seq2[T, error]
}

func (f *stream[A, T]) Handle(ctx context.Context, args A) iter.Seq2[T, error] {
	return f.call(ctx, args)
}

func addStream[A, T any](w *Weaver, m Method, noError bool, target func(context.Context, A) iter.Seq2[T, error]) *proxy.Stream[A, T] {
	return add(w, m, (*proxy.StreamTag[A, T])(nil), noError, &stream[A, T]{target}).(*proxy.Stream[A, T])
}

// Seq wraps a method that returns an iter.Seq. As with any stream, the chain spans the
// iteration, and each range is a call. If the chain fails, the range panics.
func Seq[A, T any](w *Weaver, m Method, target func(context.Context, A) iter.Seq[T]) func(context.Context, A) iter.Seq[T] {
	h := addStream(w, m, true, func(ctx context.Context, args A) iter.Seq2[T, error] {
		return func(yield func(T, error) bool) {
			if items := target(ctx, args); items != nil { // the caller has had no chance to check
				items(func(item T) bool { return yield(item, nil) })
			}
		}
	})
	return func(ctx context.Context, args A) iter.Seq[T] {
		return func(yield func(T) bool) {
			for item, err := range h.Handle(ctx, args) {
				if must(m.Name, err); !yield(item) {
					return
				}
			}
		}
	}
}

// Seq2 is [Seq] for an iter.Seq2 whose second value is not an error.
func Seq2[A, K, V any](w *Weaver, m Method, target func(context.Context, A) iter.Seq2[K, V]) func(context.Context, A) iter.Seq2[K, V] {
	pairs := Seq(w, m, func(ctx context.Context, args A) iter.Seq[Pair[K, V]] {
		return func(yield func(Pair[K, V]) bool) {
			if items := target(ctx, args); items != nil {
				items(func(key K, value V) bool { return yield(Pair[K, V]{key, value}) })
			}
		}
	})
	return func(ctx context.Context, args A) iter.Seq2[K, V] {
		return func(yield func(K, V) bool) {
			pairs(ctx, args)(func(p Pair[K, V]) bool { return yield(p.Key, p.Value) })
		}
	}
}

// Stream wraps a method that returns an iter.Seq2[T, error].
//
// If it is declared a stream, its items are of type T and its first error ends it. Any other
// may go on after an error, so its items are of type Pair[T, error], all of them reach the
// caller, and the chain sees a failure if the last has an error.
func Stream[A, T any](w *Weaver, m Method, target func(context.Context, A) iter.Seq2[T, error]) func(context.Context, A) iter.Seq2[T, error] {
	if m.Kind == handler.KindStream {
		return addStream(w, m, false, target).Handle
	}
	h := addStream(w, m, false, func(ctx context.Context, args A) iter.Seq2[Pair[T, error], error] {
		return func(yield func(Pair[T, error], error) bool) {
			var last error
			items := target(ctx, args)
			if items == nil {
				return
			}
			for item, err := range items {
				if last = err; !yield(Pair[T, error]{item, err}, nil) {
					return
				}
				if l, ok := ctx.Value(leaverKey{}).(*leaver); ok && l.left.Load() {
					break
				}
			}
			if last != nil {
				yield(Pair[T, error]{}, last)
			}
		}
	})
	return func(ctx context.Context, args A) iter.Seq2[T, error] {
		return func(yield func(T, error) bool) {
			var told error
			l := new(leaver)
			for p, err := range h.Handle(context.WithValue(ctx, leaverKey{}, l), args) {
				switch {
				case l.left.Load() && err == nil:
					return
				case l.left.Load(), err != nil && told != nil && errors.Is(err, told):
				case err != nil:
					yield(p.Key, err)
				case yield(p.Key, p.Value):
					told = p.Value
				case p.Value == nil:
					return
				default:
					l.left.Store(true)
				}
			}
		}
	}
}

// leaver tells the target's side that the caller has stopped at an error. To stop the range
// over the chain instead would end the call as a success.
type leaver struct{ left atomic.Bool }

type leaverKey struct{}
