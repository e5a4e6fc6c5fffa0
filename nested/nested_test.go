package nested_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/call/frame"
	"github.com/fxweave/fxweave/nested"
)

type (
	PlaceOrder   struct{}
	ReserveStock struct{}
)

type body[M any] func(context.Context)

func (b body[M]) Handle(ctx context.Context, _ M) error { b(ctx); return nil }

// within runs fn as the handler of an M.
func within[M any](ctx context.Context, fn func(context.Context), interceptors ...interceptor.Interceptor) {
	var message M
	if err := interceptor.WrapCommand(body[M](fn), interceptor.NewChain(interceptors...)).Handle(ctx, message); err != nil {
		panic(err)
	}
}

func ExamplePath() {
	within[PlaceOrder](context.Background(), func(ctx context.Context) {
		within[ReserveStock](ctx, func(ctx context.Context) { fmt.Println(nested.Path(ctx)) })
	})
	// Output: PlaceOrder > ReserveStock
}

func TestPath(t *testing.T) {
	forking := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		return next(ctx, call.Fork())
	})
	var paths []string
	var kept context.Context
	note := func(ctx context.Context) { paths, kept = append(paths, nested.Path(ctx)), ctx }
	within[*PlaceOrder](t.Context(), func(ctx context.Context) {
		within[[]int](ctx, note)
		within[ReserveStock](nested.Detach(ctx), note)
		within[ReserveStock](frame.Injected(context.Background()), note)
	}, forking)
	note(kept)
	note(t.Context())
	assert.Equal(t, []string{"PlaceOrder > []int", "ReserveStock", "? > ReserveStock", "", ""}, paths)
}

func TestValueStaysInItsTree(t *testing.T) {
	type mine int
	sees := func(ctx context.Context) bool { _, ok := nested.Value[mine](ctx); return ok }
	within[PlaceOrder](t.Context(), func(ctx context.Context) {
		ctx = nested.WithValue(ctx, mine(1))
		var kept context.Context
		within[ReserveStock](ctx, func(ctx context.Context) { kept = ctx; assert.True(t, sees(ctx)) })
		require.NotNil(t, kept)
		assert.False(t, sees(kept))
		assert.False(t, sees(nested.Detach(ctx)))
	})
}

func TestContextThatHasOutlivedItsCall(t *testing.T) {
	type mine int
	var kept context.Context
	within[PlaceOrder](t.Context(), func(ctx context.Context) {
		assert.Equal(t, "PlaceOrder", nested.Handler(ctx).Message.Name())
		within[ReserveStock](nested.WithValue(ctx, mine(1)), func(ctx context.Context) { kept = ctx })
	})
	assert.Nil(t, nested.Handler(kept))
	within[PlaceOrder](kept, func(ctx context.Context) {
		value, _ := nested.ValueEvenIfEnded[mine](ctx)
		assert.Equal(t, mine(1), value)
		_, found := nested.ValueEvenIfEnded[mine](nested.Detach(ctx))
		assert.False(t, found)
	})
}
