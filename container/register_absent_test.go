package container_test

import (
	"context"
	"iter"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"

	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/internal/testing/testlog"
)

type (
	Lister interface {
		List(ctx context.Context) iter.Seq2[int, error]
	}
	listArgs struct{}

	wovenLister struct {
		*facade.Weaver
		list func(context.Context, listArgs) iter.Seq2[int, error]
	}
	one     struct{}
	missing struct{}
)

func (p *wovenLister) List(ctx context.Context) iter.Seq2[int, error] { return p.list(ctx, listArgs{}) }

func (one) List(context.Context) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) { yield(1, nil) }
}

// optionalLister returns what an optional consumer gets, and what was logged.
func optionalLister(t *testing.T, constructor any) (lister Lister, logged []string) {
	t.Helper()
	var log testlog.Log
	c := dig.New()
	require.NoError(t, c.Provide(func() *slog.Logger { return log.Logger() }))
	if constructor != nil {
		require.NoError(t, c.Provide(constructor))
	}
	require.NoError(t, container.Decorate(c, container.Facade(func(w *facade.Weaver, target Lister) Lister {
		return &wovenLister{w, facade.Stream(w, facade.Method{Name: "List"},
			func(ctx context.Context, _ listArgs) iter.Seq2[int, error] { return target.List(ctx) })}
	}).IfUsed().Optional()))
	require.NoError(t, container.Seal(c))
	before := len(log.Lines())
	require.NoError(t, c.Invoke(func(in struct {
		dig.In
		Lister Lister `optional:"true"`
	}) {
		lister = in.Lister
	}))
	return lister, log.Lines()[before:]
}

func TestOptionalFacadeWarnsOfAMissingDependency(t *testing.T) {
	lister, logged := optionalLister(t, func(missing) Lister { return one{} })
	assert.Nil(t, lister)
	require.Len(t, logged, 1)
	assert.Contains(t, logged[0], "a dependency of its constructor is missing")
	assert.Contains(t, logged[0], "container_test.Lister")

	for _, constructor := range []any{nil, func() Lister { return nil }} {
		lister, logged = optionalLister(t, constructor)
		assert.Nil(t, lister)
		assert.Empty(t, logged)
	}
}

func TestFacadeTakesANilContext(t *testing.T) {
	lister, _ := optionalLister(t, func() Lister { return one{} })
	require.IsType(t, new(wovenLister), lister)
	var none context.Context
	var items []int
	for item, err := range lister.List(none) {
		require.NoError(t, err)
		items = append(items, item)
	}
	assert.Equal(t, []int{1}, items)
}
