package cache_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/tags"
)

type edit struct {
	key string
	err error
}

type editor struct{ tags.Command[edit] }

func newEditor() editor                               { return editor{} }
func (editor) Handle(_ context.Context, e edit) error { return e.err }

func newInvalidation() cache.Invalidation[edit, number] {
	return cache.Invalidation[edit, number]{Query: func(e edit) number { return number{key: e.key} }}
}

func TestInvalidationFollowsItsCommand(t *testing.T) {
	var in struct {
		fx.In
		Ask  handler.Query[number, int]
		Edit handler.Command[edit]
		Work handler.Command[work]
	}
	loads := 0
	start := func(opts ...fx.Option) {
		loads = 0
		require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fx.Populate(&in), fx.Options(opts...),
			fxweave.Provide(cache.New, newAsker[int, int], newFactory[int, int], newEditor, newInvalidation, func() worker { return worker{} })).Err())
	}
	read := func() int {
		n, err := in.Ask.Handle(t.Context(), number{"a", func(context.Context) (int, error) { loads++; return loads, nil }})
		require.NoError(t, err)
		return n
	}

	start(fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t))))
	assert.Equal(t, 1, read())
	require.NoError(t, in.Edit.Handle(t.Context(), edit{key: "b"}))
	require.ErrorIs(t, in.Edit.Handle(t.Context(), edit{"a", errBoom}), errBoom)
	assert.Equal(t, 1, read(), "another key, and a rollback")
	require.NoError(t, in.Work.Handle(t.Context(), func(ctx context.Context) error {
		err := in.Edit.Handle(ctx, edit{key: "a"})
		assert.Equal(t, 1, read(), "not before the commit")
		return err
	}))
	assert.Equal(t, 2, read())

	start()
	assert.Equal(t, 1, read())
	require.ErrorIs(t, in.Edit.Handle(t.Context(), edit{"a", errBoom}), errBoom)
	assert.Equal(t, 2, read(), "with no transaction, a failure may have written")
}

func TestInvalidationThatCouldDoNothingStopsStartUp(t *testing.T) {
	for want, constructors := range map[string][]any{
		"is not cached: give fxweave.Provide a constructor of its cache.Factory": {newInvalidation},
		"has no Query":              {newAsker[int, int], newFactory[int, int], func() (none cache.Invalidation[edit, number]) { return none }},
		"is used by no contributor": {newAsker[int, int], func() (none cache.Invalidation[number, number]) { return none }},
	} {
		assert.ErrorContains(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(cache.New, newEditor), fxweave.Provide(constructors...)).Err(), want)
	}
}
