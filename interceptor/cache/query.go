package cache

import (
	"context"
	"fmt"
	"log/slog"
	"reflect"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/transaction"
)

// query is the interceptor of one cached query.
type query[Q, R any] struct {
	Factory[Q, R]
	name    string
	entry   Entry // all but the key
	store   Store
	logger  *slog.Logger
	flights flights
}

func (q *query[Q, R]) entryFor(message Q) Entry {
	e := q.entry
	e.Key = q.Key(message)
	return e
}

func (q *query[Q, R]) resultType() reflect.Type { return q.entry.Result }

func (q *query[Q, R]) Intercept(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
	if transaction.Active(ctx) {
		return next(ctx, call)
	}
	message, _ := interceptor.MessageAs[Q](call) // the factory was matched by this type
	e := q.entryFor(message)
	value, found := q.get(ctx, e)
	if !found {
		if q.flights.within(ctx, e.Key) { // the query calls itself, and would wait for itself
			return next(ctx, call)
		}
		var err error
		if value, err = q.miss(ctx, e, call, next); err != nil {
			return err
		}
	}
	call.SetResult(q.copyOf(value))
	return nil
}

// get treats whatever goes wrong as a miss.
func (q *query[Q, R]) get(ctx context.Context, e Entry) (any, bool) {
	value, found, err := q.store.Get(ctx, e)
	if _, ok := value.(R); err == nil && found && !ok && (value != nil || e.Result.Kind() != reflect.Interface) {
		err = fmt.Errorf("the store returned a %T, not a %v", value, e.Result)
	}
	if err != nil {
		q.report(ctx, "read failed", err)
		return nil, false
	}
	return value, found
}

// miss joins the load that is under way for e, or starts one.
func (q *query[Q, R]) miss(ctx context.Context, e Entry, call *interceptor.Invocation, next interceptor.Next) (any, error) {
	fork := call.Fork()
	load := func(ctx context.Context, landing func()) (loaded, error) { return q.load(ctx, e, fork, next, landing) }
	for range maxStaleLoads {
		result, err := q.flights.do(ctx, e.Key, load, q.reportPanic)
		if !result.doubtful {
			return result.value, err
		}
		if value, found := q.get(ctx, e); found {
			return value, nil
		}
	}
	result, err := load(ctx, func() {})
	return result.value, err
}

// maxStaleLoads is how many shared loads a caller sits through, each overtaken
// by a change, before it loads for itself.
const maxStaleLoads = 2

// load calls landing before it asks the store whether its value is still current.
func (q *query[Q, R]) load(ctx context.Context, e Entry, fork *interceptor.Invocation, next interceptor.Next, landing func()) (loaded, error) {
	if value, found := q.get(ctx, e); found { // from a load that ended since this caller's miss
		return loaded{value: value, doubtful: true}, nil
	}
	var (
		result loaded
		err    error
		ran    bool
	)
	run := func() (any, bool) {
		ran = true
		defer landing()
		if err = next(ctx, fork); err != nil {
			return nil, false
		}
		result.value = q.copyOf(fork.Result())
		return result.value, true
	}
	stale, failure := q.store.Fill(ctx, e, run)
	if failure != nil {
		q.report(ctx, "write failed", failure)
	}
	if !ran {
		run()
	}
	result.doubtful = stale
	return result, err
}

func (q *query[Q, R]) copyOf(value any) any {
	if typed, ok := value.(R); ok && q.Clone != nil {
		return q.Clone(typed)
	}
	return value
}

func (q *query[Q, R]) report(ctx context.Context, what string, err error) {
	if ctx.Err() == nil { // a caller that has given up is no fault of the store
		q.logger.LogAttrs(ctx, slog.LevelWarn, "cache: "+what, slog.String("handler", q.name), slog.Any("error", err))
	}
}

// reportPanic keeps the stack, which is lost when the panic moves to the caller's goroutine.
func (q *query[Q, R]) reportPanic(ctx context.Context, value any, stack []byte) {
	q.logger.LogAttrs(ctx, slog.LevelError, "cache: load panicked",
		slog.String("handler", q.name), slog.Any("panic", value), slog.String("stack", string(stack)))
}
