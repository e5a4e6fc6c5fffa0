package fxweave_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/dig"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
)

// An application's own interfaces.
type (
	placer interface {
		Handle(context.Context, Place) error
	}
	reserver interface {
		Handle(context.Context, Reserve) error
	}
	creator interface {
		Handle(context.Context, Create) (int, error)
	}
	finder interface {
		Handle(context.Context, Find) (string, error)
	}
)

type ownPlacer struct{ reserve reserver }

func newPlacer(r reserver) placer { return &ownPlacer{r} }

func (p *ownPlacer) Handle(ctx context.Context, _ Place) error {
	return p.reserve.Handle(ctx, Reserve{})
}
func (*ownPlacer) Audited() {}

func newReserver() reserver {
	return commandFunc[Reserve](func(context.Context, Reserve) error { return nil })
}

func TestDecorateWrapsOwnInterfaces(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(plan *contributor.Plan, p placer, r reserver, c creator, f finder) {
			require.NoError(t, p.Handle(t.Context(), Place{}))
			assert.Equal(t, []string{"audit:Place@0", "spy:Place@0", "spy:Reserve@1"}, j.take())
			assert.Contains(t, plan.String(), "nests:     fxweave_test.commandFunc[")

			require.NoError(t, r.Handle(t.Context(), Reserve{}))
			id, err := c.Handle(t.Context(), Create{"ab"})
			require.NoError(t, err)
			name, err := f.Handle(t.Context(), Find{id})
			require.NoError(t, err)
			assert.Equal(t, "#2", name)
			assert.Equal(t, []string{"spy:Reserve@0", "spy:Create@0", "spy:Find@0"}, j.take())
		},
			plain(newPlacer), plain(newReserver), plain(func() creator { return newCreate() }), plain(func() finder { return &findHandler{} }),
			decorate(container.Command[placer](), container.Command[reserver](), container.ResultCommand[creator](), container.Query[finder]()),
			contribute(j.spy("spy", contributor.Nested()), j.spy("audit", contributor.OptIn[audited]()))))
	})
}

func TestDecoratedHandlerIsNestedInAProvidedOne(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{dropped}) },
			provide(func(r reserver) *placeHandler { return newPlace(r) }), plain(newReserver),
			decorate(container.Command[reserver]()), contribute(j.spy("spy", contributor.Nested()))))
		assert.Equal(t, []string{"spy:Place@0", "spy:Reserve@1"}, j.take())
	})
}

func TestDecorateReachesIntoModules(t *testing.T) {
	var j journal
	call := fx.Invoke(func(r reserver) error { return r.Handle(t.Context(), Reserve{}) })
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Contribute(j.spy("spy")), fxweave.Decorate(container.Command[reserver]()),
		fx.Module("provider", fx.Provide(newReserver), call),
		fx.Module("consumer", call, fx.Decorate(func(r reserver) reserver { j.add("own decorator"); return r })))
	assert.Equal(t, []string{"spy:Reserve@0", "own decorator", "spy:Reserve@0"}, j.take())
}

func TestDecorateInASubmoduleIsRefused(t *testing.T) {
	inner := fxweave.Decorate(container.Command[reserver]())
	for name, options := range map[string]fx.Option{
		"beside Module": fx.Options(fxweave.Module, fx.Module("sub", inner)),
		"with Module":   fx.Module("sub", fxweave.Module, inner),
	} {
		t.Run(name, func(t *testing.T) {
			err := fx.New(fx.NopLogger, fx.Provide(newReserver), options).Err()
			requireMentions(t, err, "fxweave_test.reserver", "decorate_test.go:", "unwrapped", "top level")
		})
	}
	t.Run("dig", func(t *testing.T) {
		c := dig.New()
		require.NoError(t, c.Provide(newReserver))
		require.NoError(t, container.Decorate(c.Scope("sub"), container.Command[reserver]()))
		requireMentions(t, container.Seal(c), "fxweave_test.reserver", "unwrapped")
	})
}

func TestDecorateAPrivateHandler(t *testing.T) {
	var j journal
	call := func(r reserver) error { return r.Handle(t.Context(), Reserve{}) }
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Contribute(j.spy("fx")),
		fx.Module("sub", fx.Provide(newReserver, fx.Private), fxweave.Decorate(container.Command[reserver]().Local()), fx.Invoke(call)))

	c := dig.New()
	scope := c.Scope("sub")
	require.NoError(t, container.Decorate(scope, container.Command[reserver]()))
	require.NoError(t, scope.Provide(newReserver))
	require.NoError(t, container.Contribute(c, j.spy("dig")))
	require.NoError(t, container.Seal(c))
	require.NoError(t, scope.Invoke(call))

	assert.Equal(t, []string{"fx:Reserve@0", "dig:Reserve@0"}, j.take())
}

func TestDecorateRefuses(t *testing.T) {
	type wide interface {
		reserver
		Close()
	}
	for name, c := range map[string]struct {
		steps []step
		want  []string
	}{
		"a concrete type":  {[]step{decorate(container.Command[*ownPlacer]())}, []string{"*fxweave_test.ownPlacer", "decorate_test.go:", "not an interface"}},
		"other methods":    {[]step{decorate(container.Command[wide]())}, []string{"fxweave_test.wide", "methods besides Handle"}},
		"a zero value":     {[]step{decorate(container.Decoration{})}, []string{"is empty", "container.Command"}},
		"an absent type":   {[]step{decorate(container.Command[reserver]())}, []string{"missing type: fxweave_test.reserver"}},
		"a nil handler":    {[]step{plain(func() reserver { return nil }), decorate(container.Command[reserver]())}, []string{"fxweave_test.reserver", "is nil"}},
		"the same twice":   {[]step{plain(newReserver), decorate(container.Command[reserver](), container.Command[reserver]())}, []string{"has 2 handlers"}},
		"another kind":     {[]step{plain(func() creator { return newCreate() }), decorate(container.Query[creator]())}, []string{"decorated as a query", "embeds tags.ResultCommand"}},
		"a provided rival": {[]step{plain(newReserver), provide(newReserve), decorate(container.Command[reserver]())}, []string{"has 2 handlers", "newReserve"}},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, start starter) { requireMentions(t, start(nothing, c.steps...), c.want...) })
		})
	}
}
