package bus

import (
	"context"
	"errors"
	"iter"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/route"
)

// Bus is provided by fxweave.Module, and by container.Seal. Handlers may depend
// on it. It is safe for concurrent use.
type Bus route.Table

// MaxDepth is the greatest depth at which the bus starts a call.
const MaxDepth = 100

var (
	// ErrNoHandler is returned for a message that has no handler, or whose handler
	// is of another kind or has another result type than the caller asked for.
	ErrNoHandler = errors.New("bus: no such handler")

	// ErrTooDeep ends a recursion that has gone beyond [MaxDepth].
	ErrTooDeep = errors.New("bus: calls are nested too deeply")
)

// Send calls the handler of a command.
func Send(ctx context.Context, b *Bus, command any) error {
	return b.send(ctx, command, handler.KindCommand)
}

// Execute calls the handler of a result command.
func Execute[R any](ctx context.Context, b *Bus, command any) (R, error) {
	return request[R](ctx, b, command, handler.KindResultCommand)
}

// Ask calls the handler of a query.
func Ask[R any](ctx context.Context, b *Bus, query any) (R, error) {
	return request[R](ctx, b, query, handler.KindQuery)
}

func request[R any](ctx context.Context, b *Bus, message any, kind handler.Kind) (none R, _ error) {
	to, err := b.find(ctx, message, kind, handler.ReturnsValues, (*R)(nil))
	if err != nil {
		return none, err
	}
	result, err := to.Send(ctx, message, nil)
	return *result.(*R), err
}

// Stream calls the handler of a stream.
func Stream[T any](ctx context.Context, b *Bus, query any) iter.Seq2[T, error] {
	to, notFound := b.find(ctx, query, handler.KindStream, handler.ReturnsStream, (*T)(nil))
	if notFound == nil && to.Direct() != nil {
		return to.Direct()(ctx, query).(iter.Seq2[T, error])
	}
	return func(yield func(T, error) bool) {
		err := notFound
		if err == nil {
			_, err = to.Send(ctx, query, func(item any) bool { return yield(*item.(*T), nil) })
		}
		if err != nil {
			var none T
			yield(none, err)
		}
	}
}

// Publish calls every listener of an event, one after another in the order of
// their names. All are called even if one fails, and their errors are joined.
// Publishing to no listener succeeds.
func Publish(ctx context.Context, b *Bus, event any) error {
	if b.unheard(event) {
		return nil
	}
	return b.send(ctx, event, handler.KindEvent)
}
