package fxweave_test

import (
	"context"
	"errors"
	"log/slog"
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
	"github.com/fxweave/fxweave/interceptor"
)

func TestEachKindIsOfferedWrapped(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		require.NoError(t, start(func(reserve handler.Command[Reserve], create handler.ResultCommand[Create, int], find handler.Query[Find, string]) {
			require.NoError(t, reserve.Handle(t.Context(), Reserve{}))
			id, err := create.Handle(t.Context(), Create{"four"})
			require.NoError(t, err)
			assert.Equal(t, 4, id)
			name, err := find.Handle(t.Context(), Find{7})
			require.NoError(t, err)
			assert.Equal(t, "#7", name)
		}, provide(newReserve, newCreate, newFind), contribute(j.spy("spy"))))
		assert.Equal(t, []string{"spy:Reserve@0", "spy:Create@0", "spy:Find@0"}, j.take())
	})
}

func TestConcreteHandlerCannotBeInjected(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		require.ErrorContains(t, start(func(*reserveHandler) {}, provide(newReserve)), "missing type: *fxweave_test.reserveHandler")
	})
}

func TestOtherValuesAreProvidedAsTheyAre(t *testing.T) {
	type out struct {
		dig.Out
		Port int `name:"port"`
	}
	type in struct {
		dig.In
		Port int `name:"port"`
	}
	onBoth(t, func(t *testing.T, start starter) {
		require.NoError(t, start(func(h slog.Handler, text *slog.TextHandler, s string, b bool, in in) {
			assert.Equal(t, slog.DiscardHandler, h)
			assert.NotNil(t, text)
			assert.Equal(t, []any{"s", true, 80}, []any{s, b, in.Port})
		}, provide(
			func() slog.Handler { return slog.DiscardHandler },
			func() *slog.TextHandler { return slog.NewTextHandler(t.Output(), nil) },
			func() (string, bool, error) { return "s", true, nil },
			func() out { return out{Port: 80} },
		)))
	})
}

func TestConstructorTakesAnInStruct(t *testing.T) {
	type named struct {
		dig.Out
		Region string `name:"region"`
	}
	type inner struct {
		dig.In
		Reserve handler.Command[Reserve]
	}
	type params struct {
		dig.In
		Inner  inner
		Region string                      `name:"region"`
		Absent handler.Query[Find, string] `optional:"true"`
	}
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		newPlace := func(p params, _ ...int) (*placeHandler, error) {
			assert.Equal(t, "eu", p.Region)
			assert.Nil(t, p.Absent)
			return &placeHandler{reserve: p.Inner.Reserve}, nil
		}
		require.NoError(t, start(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{dropped}) },
			provide(newPlace, newReserve, func() named { return named{Region: "eu"} }), contribute(j.spy("spy", contributor.Nested()))))
		assert.Equal(t, []string{"spy:Place@0", "spy:Reserve@1"}, j.take())
	})
}

func TestConstructorErrorIsReachable(t *testing.T) {
	failure := errors.New("no licence")
	onBoth(t, func(t *testing.T, start starter) {
		require.ErrorIs(t, start(nothing, provide(func() (*reserveHandler, error) { return nil, failure })), failure)
	})
}

// A consumer's hooks start after those of the handlers that it calls, as in plain Fx.
func TestLifecycleKeepsDependencyOrder(t *testing.T) {
	type server struct{}
	var j journal
	hook := func(lc fx.Lifecycle, name string) { lc.Append(fx.StartHook(func() { j.add("%s", name) })) }
	fxtest.New(t, fx.NopLogger,
		fx.Module("early", fx.Invoke(func(*server) {})),
		fxweave.Module,
		fxweave.Provide(
			func(lc fx.Lifecycle, _ handler.Command[Place]) *server { hook(lc, "server"); return nil },
			func(lc fx.Lifecycle, r handler.Command[Reserve]) *placeHandler { hook(lc, "place"); return newPlace(r) },
			func(lc fx.Lifecycle) *reserveHandler { hook(lc, "reserve"); return newReserve() },
		),
	).RequireStart().RequireStop()
	assert.Equal(t, []string{"reserve", "place", "server"}, j.take())
}

func TestModulesKeepTheirPrivateDependencies(t *testing.T) {
	var j journal
	var place handler.Command[Place]
	fxtest.New(t, fx.NopLogger, fxweave.Module,
		fx.Module("orders",
			fx.Provide(func() string { return "orders" }, fx.Private),
			fxweave.Provide(func(s string, r handler.Command[Reserve]) *placeHandler { j.add("%s", s); return newPlace(r) })),
		fx.Module("stock", fx.Module("deeper",
			fxweave.Provide(func() string { return "stock" }, fx.Private),
			fxweave.Provide(func(s string) *reserveHandler { j.add("%s", s); return newReserve() }),
			fxweave.Contribute(j.spy("spy", contributor.Nested())))),
		fx.Populate(&place))
	require.NoError(t, place.Handle(t.Context(), Place{dropped}))
	assert.Equal(t, []string{"stock", "orders", "spy:Place@0", "spy:Reserve@1"}, j.take())
}

func TestPrivateHandlerIsWrappedAndStaysInItsModule(t *testing.T) {
	var j journal
	module := fx.Module("orders", fxweave.Provide(newReserve, fx.Private), fxweave.Provide(newPlace))
	common := fx.Options(fx.NopLogger, fxweave.Module, module, fxweave.Contribute(j.spy("spy", contributor.Nested())))

	fxtest.New(t, common, fx.Invoke(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{dropped}) }))
	assert.Equal(t, []string{"spy:Place@0", "spy:Reserve@1"}, j.take())

	require.ErrorContains(t, fx.New(common, fx.Invoke(func(handler.Command[Reserve]) {})).Err(), "missing type")
}

func TestDigScopes(t *testing.T) {
	var j journal
	c := dig.New()
	scope := c.Scope("orders")
	require.NoError(t, scope.Provide(func() string { return "scoped" }))
	require.NoError(t, container.Provide(c, newReserve))
	require.NoError(t, container.Provide(scope, func(_ string, r handler.Command[Reserve]) *placeHandler { return newPlace(r) }))
	require.NoError(t, container.Contribute(c.Scope("other"), j.spy("spy", contributor.Nested())))
	require.NoError(t, container.Seal(c))

	require.NoError(t, scope.Invoke(func(place handler.Command[Place]) error { return place.Handle(t.Context(), Place{dropped}) }))
	assert.Equal(t, []string{"spy:Place@0", "spy:Reserve@1"}, j.take())
	require.ErrorContains(t, c.Invoke(func(handler.Command[Place]) {}), "missing type")
}

// dig sees a false cycle in a scope that is made after these two providers.
func TestDigWithAnEarlierValueGroup(t *testing.T) {
	type routes struct {
		dig.In
		All []int `group:"routes"`
	}
	require.NoError(t, startDig(nothing,
		plain(func(string) bool { return true }), plain(func(routes) string { return "" }), provide(newPlace, newReserve)))
}

func TestDigScopeMadeAfterSeal(t *testing.T) {
	c := dig.New()
	require.NoError(t, c.Provide(func(handler.Command[Place], *contributor.Plan) string { return "server" }))
	require.NoError(t, errors.Join(container.Provide(c, newPlace, newReserve), container.Seal(c)))
	request := c.Scope("request")
	require.NoError(t, request.Provide(func() int { return 1 }))
	require.NoError(t, request.Invoke(func(string, int) {}))
}

func TestPrivateContributorGetsNestedViews(t *testing.T) {
	var j journal
	var held handler.Command[Reserve]
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Contribute(j.spy("spy", contributor.Nested())), fxweave.Provide(newReserve),
		fx.Module("sub", fx.Invoke(func(*notes) {}),
			fxweave.Provide(func(r handler.Command[Reserve]) *notes { held = r; return &notes{} }, fx.Private)))
	require.NoError(t, held.Handle(t.Context(), Reserve{}))
	assert.Equal(t, []string{"spy:Reserve@1"}, j.take())
}

func TestDigRefusesAdditionsAfterSeal(t *testing.T) {
	c := dig.New()
	require.NoError(t, container.Seal(c))
	for _, err := range []error{container.Provide(c, newReserve), container.Contribute(c), container.Decorate(c), container.Seal(c)} {
		require.ErrorContains(t, err, "already sealed")
	}
}

func TestCallBeforeSealingIsAnError(t *testing.T) {
	c := dig.New()
	require.NoError(t, container.Provide(c, newReserve, newFind))
	require.NoError(t, c.Invoke(func(reserve handler.Command[Reserve], find handler.Query[Find, string]) {
		requireMentions(t, reserve.Handle(t.Context(), Reserve{}), "reserveHandler", "container.Seal")
		_, err := find.Handle(t.Context(), Find{})
		requireMentions(t, err, "findHandler", "fxweave.Module")
	}))
}

func TestModuleNeedNotComeFirst(t *testing.T) {
	var j journal
	fxtest.New(t, fx.NopLogger,
		fx.Module("stock", fxweave.Provide(newReserve),
			fx.Invoke(func(r handler.Command[Reserve]) error { return r.Handle(t.Context(), Reserve{}) })),
		fxweave.Contribute(j.spy("spy")), fxweave.Module)
	assert.Equal(t, []string{"spy:Reserve@0"}, j.take())
}

func TestReplaceAHandler(t *testing.T) {
	var j journal
	fake := commandFunc[Reserve](func(context.Context, Reserve) error { j.add("fake"); return nil })
	fxtest.New(t, fx.NopLogger, fxweave.Module, fxweave.Provide(newPlace, newReserve), fxweave.Contribute(j.spy("spy", contributor.Nested())),
		fx.Replace(fx.Annotate(fake, fx.As(new(handler.Command[Reserve])))),
		fx.Invoke(func(place handler.Command[Place], reserve handler.Command[Reserve]) error {
			return errors.Join(place.Handle(t.Context(), Place{}), reserve.Handle(t.Context(), Reserve{}))
		}))
	assert.Equal(t, []string{"spy:Place@0", "fake", "fake"}, j.take())
}

func TestOwnDecoratorWrapsTheChainAndKeepsNesting(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		mine := func(inner handler.Command[Reserve]) handler.Command[Reserve] {
			return commandFunc[Reserve](func(ctx context.Context, r Reserve) error { j.add("mine"); return inner.Handle(ctx, r) })
		}
		require.NoError(t, start(func(place handler.Command[Place], reserve handler.Command[Reserve]) error {
			return errors.Join(place.Handle(t.Context(), Place{dropped}), reserve.Handle(t.Context(), Reserve{}))
		}, provide(newPlace, newReserve), contribute(j.spy("spy", contributor.Nested())),
			step{fx.Decorate(mine), func(c container.Container) error { return c.Decorate(mine) }}))
		assert.Equal(t, []string{"spy:Place@0", "mine", "spy:Reserve@1", "mine", "spy:Reserve@0"}, j.take())
	})
}

func TestOneOptionServesManyApplications(t *testing.T) {
	shared := fx.Options(fx.NopLogger, fxweave.Module, fxweave.Provide(newReserve))
	var j journal
	var first, second handler.Command[Reserve]
	fxtest.New(t, shared, fxweave.Contribute(j.spy("first")), fx.Populate(&first))
	fxtest.New(t, shared, fxweave.Contribute(j.spy("second")), fx.Populate(&second))
	require.NoError(t, errors.Join(first.Handle(t.Context(), Reserve{}), second.Handle(t.Context(), Reserve{})))
	assert.Equal(t, []string{"first:Reserve@0", "second:Reserve@0"}, j.take())
}

func TestValidateApp(t *testing.T) {
	require.NoError(t, fx.ValidateApp(fx.NopLogger, fxweave.Module, fxweave.Provide(newPlace, newReserve)))
	require.ErrorContains(t, fx.ValidateApp(fx.NopLogger, fxweave.Module, fxweave.Provide(newPlace)), "newPlace")
}

func TestAnnotatedPlainConstructor(t *testing.T) {
	type in struct {
		fx.In
		Name  string `name:"name"`
		Ports []int  `group:"ports"`
	}
	var got in
	fxtest.New(t, fx.NopLogger, fxweave.Module, fx.Populate(&got), fxweave.Provide(
		fx.Annotated{Name: "name", Target: func() string { return "shop" }},
		fx.Annotated{Group: "ports", Target: func() int { return 80 }},
		fx.Annotated{Target: newReserve},
	), fx.Invoke(func(handler.Command[Reserve]) {}))
	assert.Equal(t, in{Name: "shop", Ports: []int{80}}, got)
}

func TestFxArgumentsThatAreRefused(t *testing.T) {
	for _, annotated := range []fx.Annotated{{Name: "x", Target: newReserve}, {Group: "x", Target: newReserve}} {
		err := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(annotated)).Err()
		requireMentions(t, err, "fx.Annotated", "newReserve", "harness_test.go:")
	}
	err := fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(fx.Supply(1))).Err()
	requireMentions(t, err, "fx.Supply(int)", "fx.New")
}

func TestACallAllocatesOnce(t *testing.T) {
	pass := interceptor.Func(func(ctx context.Context, call *interceptor.Invocation, next interceptor.Next) error {
		return next(ctx, call)
	})
	require.NoError(t, startFx(func(place handler.Command[Place], create handler.ResultCommand[Create, int]) {
		ctx := t.Context()
		assert.InDelta(t, 1, testing.AllocsPerRun(100, func() { _, _ = create.Handle(ctx, Create{"name"}) }), 0)
		assert.InDelta(t, 2, testing.AllocsPerRun(100, func() { _ = place.Handle(ctx, Place{}) }), 0, "two calls")
	}, provide(newPlace, newReserve, newCreate), contribute(contributor.New("a", pass), contributor.New("b", pass))))
}
