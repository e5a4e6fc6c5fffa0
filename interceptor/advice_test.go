package interceptor_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

func returning(err error) func(context.Context, *call, any) (context.Context, error) {
	return func(ctx context.Context, _ *call, _ any) (context.Context, error) { return ctx, err }
}

func TestBeforeRefusesOrDrops(t *testing.T) {
	never := commandFunc[int](func(context.Context, int) error { t.Error("the handler ran"); return nil })
	for _, phase := range []func(func(context.Context, *call, any) (context.Context, error)) interceptor.Advice{
		interceptor.Before[any], interceptor.Presend[any],
	} {
		refuse, drop := interceptor.NewChain(phase(returning(errBoom))), interceptor.NewChain(phase(returning(interceptor.Drop)))
		require.ErrorIs(t, interceptor.WrapCommand(never, refuse).Handle(t.Context(), 1), errBoom)
		require.NoError(t, interceptor.WrapCommand(never, drop).Handle(t.Context(), 1))
		require.NoError(t, interceptor.WrapEvent(never, drop).Handle(t.Context(), 1))

		_, err := interceptor.WrapQuery(queryFunc[int, int](double), drop).Handle(t.Context(), 1)
		require.ErrorIs(t, err, interceptor.ErrDropped)
		_, err = interceptor.WrapResultCommand(queryFunc[int, int](double), drop).Handle(t.Context(), 1)
		require.ErrorIs(t, err, interceptor.ErrDropped)
		_, err = collect(interceptor.WrapStream(streamFunc(countTo), drop).Handle(t.Context(), 1))
		require.ErrorIs(t, err, interceptor.ErrDropped)
	}
}

func TestBeforeReplacesAndEnriches(t *testing.T) {
	enrich := interceptor.Before(func(ctx context.Context, c *call, n int) (context.Context, error) {
		c.SetMessage(n + 1)
		return message.WithHeader(ctx, "tenant", "acme"), nil
	})
	got, err := query(func(ctx context.Context, n int) (string, error) { return fmt.Sprint(n, message.Headers(ctx)), nil },
		enrich.Intercept).Handle(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, "2 map[tenant:acme]", got)
}

func TestAfterRunsOnlyOnSuccess(t *testing.T) {
	var seen []int
	h := query(double, interceptor.After(func(_ context.Context, c *call, n int) error {
		seen = append(seen, n)
		c.SetResult(0)
		return nil
	}).Intercept)
	_, err := h.Handle(t.Context(), -1)
	require.ErrorIs(t, err, errBoom)
	got, err := h.Handle(t.Context(), 3)
	require.NoError(t, err)
	assert.Equal(t, []int{3, 0}, append(seen, got))
}

func TestAfterWithholdsWhatItRefuses(t *testing.T) {
	for _, refuse := range []interceptor.Advice{
		interceptor.After(func(context.Context, *call, any) error { return errBoom }),
		interceptor.AfterResult(func(_ context.Context, _ *call, _ any, result int) (int, error) { return result, errBoom }),
	} {
		got, err := query(double, refuse.Intercept).Handle(t.Context(), 3)
		require.ErrorIs(t, err, errBoom)
		assert.Zero(t, got)
	}
}

func TestTypedAdviceLetsOtherMessagesPass(t *testing.T) {
	var seen []string
	links := []interceptor.Func{
		interceptor.Around(func(ctx context.Context, c *call, m fmt.Stringer, next next) error {
			seen = append(seen, m.String())
			return next(ctx, c)
		}).Intercept,
		interceptor.AfterResult(func(_ context.Context, _ *call, _ any, r string) (string, error) { return r + "!", nil }).Intercept,
	}
	number, err := query(double, links...).Handle(t.Context(), 1)
	require.NoError(t, err)
	text, err := query(func(context.Context, time.Month) (string, error) { return "hi", nil }, links...).Handle(t.Context(), time.May)
	require.NoError(t, err)
	assert.Equal(t, []any{2, "hi!", []string{"May"}}, []any{number, text, seen})
}

func TestHooks(t *testing.T) {
	var seen []string
	note := func(name string) func(context.Context, *call) {
		return func(context.Context, *call) { seen = append(seen, name) }
	}
	noteResult := func(name string) func(context.Context, *call, any) {
		return func(_ context.Context, _ *call, result any) { seen = append(seen, fmt.Sprint(name, " ", result)) }
	}
	hooks := interceptor.NewChain(interceptor.Hooks{}, interceptor.Hooks{
		OnBegin: note("begin"), OnEnd: note("end"), OnCommand: note("command"),
		OnResultCommand: noteResult("result command"), OnQuery: noteResult("query"),
		OnError: func(_ context.Context, _ *call, err error) {
			if p, ok := errors.AsType[*interceptor.PanicError](err); ok {
				assert.Contains(t, string(p.Stack), "advice_test.go")
			}
			seen = append(seen, err.Error())
		},
	})
	ctx := t.Context()
	for want, run := range map[string]func(){
		"command":          func() { _ = interceptor.WrapCommand(commandFunc[int](succeed), hooks).Handle(ctx, 1) },
		"result command 2": func() { _, _ = interceptor.WrapResultCommand(queryFunc[int, int](double), hooks).Handle(ctx, 1) },
		"query 4":          func() { _, _ = interceptor.WrapQuery(queryFunc[int, int](double), hooks).Handle(ctx, 2) },
		"boom":             func() { _, _ = interceptor.WrapQuery(queryFunc[int, int](double), hooks).Handle(ctx, -1) },
		"panic: 7": func() {
			assert.PanicsWithValue(t, 7, func() {
				_ = interceptor.WrapCommand(commandFunc[int](func(_ context.Context, n int) error { panic(n) }), hooks).Handle(ctx, 7)
			})
		},
	} {
		seen = nil
		run()
		assert.Equal(t, []string{"begin", want, "end"}, seen)
	}
}
