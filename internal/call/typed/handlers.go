package typed

import (
	"context"
	"iter"

	"github.com/fxweave/fxweave/handler"
)

// The functions of this package are not inlined, since that would copy their closures.

// OfPlain takes the types off a command or a listener.
//
//go:noinline
func OfPlain[M, I any](h handler.Command[M]) Handler {
	return Handler{Access: AccessTo[M, None, I](), Target: func(ctx context.Context, call any, _ func(error) bool) error {
		return h.Handle(ctx, call.(*Call[M, None, I]).Message)
	}}
}

// OfResult takes the types off a query or a result command.
//
//go:noinline
func OfResult[M, R, I any](h handler.Query[M, R]) Handler {
	return Handler{Access: AccessTo[M, R, I](), Target: func(ctx context.Context, call any, _ func(error) bool) (err error) {
		c := call.(*Call[M, R, I])
		c.Result, err = h.Handle(ctx, c.Message)
		return err
	}}
}

// OfStream takes the types off a stream.
//
//go:noinline
func OfStream[M, T, I any](h handler.Stream[M, T]) Handler {
	return Handler{Access: AccessTo[M, T, I](), Stream: true, Target: func(ctx context.Context, call any, emit func(error) bool) error {
		c := call.(*Call[M, T, I])
		items := h.Handle(ctx, c.Message)
		if items == nil {
			return ErrNilSequence
		}
		for item, err := range items {
			if c.Result = item; !emit(err) {
				break
			}
		}
		return nil
	}}
}

// Sequence is the typed Handle of a stream. Each range over the result makes a Call, and gives it to run.
//
//go:noinline
func Sequence[M, T, I any](ctx context.Context, message M, run func(context.Context, *I, any, func(any) bool) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		c := &Call[M, T, I]{Message: message}
		if err := run(ctx, &c.Invocation, c, func(from any) bool { return yield(from.(*Call[M, T, I]).Result, nil) }); err != nil {
			var none T
			yield(none, err)
		}
	}
}
