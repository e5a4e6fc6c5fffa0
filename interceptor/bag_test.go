package interceptor_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/nested"
)

func TestHandlerReadsTheBagOfItsOwnCallOnly(t *testing.T) {
	key := interceptor.NewKey[int]("n")
	read := func(ctx context.Context, _ int) (int, error) {
		n, _ := key.From(ctx)
		return n, nil
	}
	set := func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		key.Set(call, call.Message().(int))
		return next(context.WithValue(ctx, t, "derived"), call)
	}
	forking := func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		fork := call.Fork()
		defer call.Adopt(fork)
		return next(ctx, fork)
	}
	for name, links := range map[string][]interceptor.Func{"plain": {set}, "set before a fork": {set, forking}, "set in a fork": {forking, set}} {
		var kept context.Context
		got, err := query(func(ctx context.Context, _ int) (int, error) {
			kept = ctx
			inner, err := query(read).Handle(ctx, 0)
			assert.Zero(t, inner, "a nested call has a bag of its own")
			_, found := key.From(nested.Detach(ctx))
			assert.False(t, found)
			n, _ := key.From(ctx)
			return n, err
		}, links...).Handle(t.Context(), 7)
		require.NoError(t, err)
		assert.Equal(t, 7, got, name)
		_, found := key.From(kept)
		assert.False(t, found, "the call has ended")
	}
	_, found := key.From(t.Context())
	assert.False(t, found)
}
