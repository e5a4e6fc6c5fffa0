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

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/internal/testing/testlog"
	"github.com/fxweave/fxweave/tags"
)

// These tests are of the decorations that "fxweave scan" writes.

type (
	Prices interface {
		Price(ctx context.Context) (int, error)
	}
	PriceArgs struct{}

	wovenPrices struct {
		*facade.Weaver
		price func(context.Context, PriceArgs) (int, error)
	}
	listPrices       struct{}
	restrictedPrices struct{ listPrices }
	auditedPrices    struct{ listPrices }
	asyncPrices      struct {
		listPrices
		tags.Async
	}
)

func (p *wovenPrices) Price(ctx context.Context) (int, error) { return p.price(ctx, PriceArgs{}) }
func (listPrices) Price(context.Context) (int, error)         { return 7, nil }
func (restrictedPrices) Requirements() []string               { return []string{"admin"} }
func (auditedPrices) Audited()                                {}

func weavePrices() container.Decoration {
	return container.Facade(func(w *facade.Weaver, target Prices) Prices {
		return &wovenPrices{w, facade.Func(w, facade.Method{Name: "Price", Kind: handler.KindQuery},
			func(ctx context.Context, _ PriceArgs) (int, error) { return target.Price(ctx) })}
	})
}

func pricesOf(p Prices) step { return plain(func() Prices { return p }) }

func TestFacadeIfUsedIsConstructedOnlyOnDemand(t *testing.T) {
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		steps := []step{plain(func() Prices { j.add("constructed"); return listPrices{} }), contribute(j.spy("spy")), decorate(weavePrices().IfUsed())}
		require.NoError(t, start(func(plan *contributor.Plan, b *bus.Bus) {
			require.Len(t, plan.Handlers(), 1)
			assert.Equal(t, []string{"spy"}, plan.Handlers()[0].Outermost())
			_, err := bus.Ask[int](t.Context(), b, PriceArgs{})
			requireMentions(t, err, "nothing has constructed its implementation", "-eager")
		}, steps...))
		assert.Empty(t, j.take())

		require.NoError(t, start(func(plan *contributor.Plan, b *bus.Bus, prices Prices) {
			direct, err := prices.Price(t.Context())
			require.NoError(t, err)
			sent, err := bus.Ask[int](t.Context(), b, PriceArgs{})
			require.NoError(t, err)
			assert.Equal(t, []int{7, 7}, []int{direct, sent})
			assert.Equal(t, listPrices{}, plan.Handlers()[0].Handler.Instance)
		}, steps...))
		assert.Equal(t, []string{"constructed", "spy:PriceArgs@0", "spy:PriceArgs@0"}, j.take())
	})
}

func TestFacadeThatMayBeAbsent(t *testing.T) {
	factory := provide(cache.New, func() cache.Factory[PriceArgs, int] { return cache.Factory[PriceArgs, int]{Whole: true} })
	for name, d := range map[string]container.Decoration{"IfUsed": weavePrices().IfUsed(), "IfProvided": weavePrices().IfProvided()} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, start starter) {
				unplanned := func(plan *contributor.Plan) { assert.Empty(t, plan.Handlers()) }
				require.NoError(t, start(unplanned, decorate(d), factory), "with no provider, even its companion is no mistake")

				lacking := plain(func(absent) Prices { return listPrices{} })
				require.NoError(t, start(nothing, decorate(d), lacking))
				requireMentions(t, start(func(Prices) {}, decorate(d), lacking), "missing type", "absent")

				require.NoError(t, start(func(p Prices) { assert.Nil(t, p) }, decorate(d), pricesOf(nil)))
				failure := errors.New("no price list")
				require.ErrorIs(t, start(func(Prices) {}, decorate(d), plain(func() (Prices, error) { return nil, failure })), failure)

				isNil := func(in optionalIn[Prices]) { assert.Nil(t, in.Value) }
				require.NoError(t, start(isNil, decorate(d.Optional())))
				require.NoError(t, start(isNil, decorate(d.Optional()), lacking))
				require.NoError(t, start(func(in optionalIn[Prices]) { assert.IsType(t, new(wovenPrices), in.Value) }, decorate(d.Optional()), pricesOf(listPrices{})))
			})
		})
	}
	requireMentions(t, startFx(nothing, decorate(container.Command[handler.Command[Place]]().IfUsed())), "is no facade")
}

func TestPlanThatDependsOnALateImplementationIsRefused(t *testing.T) {
	var j journal
	type audited interface{ Audited() }
	named, err := contributor.ParsePointcut("auditedPrices", nil)
	require.NoError(t, err)
	allow := authorize.Policy("admin", func(context.Context, any) (bool, error) { return true, nil })
	for name, c := range map[string]struct {
		prices Prices
		with   contributor.Contributor
		want   string
	}{
		"requirements":   {restrictedPrices{}, authorize.New(), "Requirements"},
		"unserved":       {asyncPrices{}, j.spy("spy"), "tags.Async"},
		"user's marker":  {auditedPrices{}, j.spy("spy", contributor.OptIn[audited]()), "has the marker fxweave_test.audited"},
		"opting out":     {auditedPrices{}, j.spy("spy", contributor.OptOut[audited]()), "has the marker fxweave_test.audited"},
		"typed pointcut": {auditedPrices{}, j.spy("spy", contributor.Optional(), contributor.Where(contributor.HandlerIs[auditedPrices]())), "matches the pointcut"},
		"named pointcut": {auditedPrices{}, j.spy("spy", contributor.Optional(), contributor.Where(named)), "matches the pointcut auditedPrices"},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, start starter) {
				requireMentions(t, start(func(Prices) {}, pricesOf(c.prices), contribute(c.with), decorate(weavePrices().IfUsed())), c.want, "-eager")
				require.NoError(t, start(func(Prices) {}, pricesOf(listPrices{}), contribute(c.with), decorate(weavePrices().IfUsed())))
			})
		})
	}
	require.NoError(t, startFx(func(plan *contributor.Plan) { assert.Equal(t, []string{"authorize"}, plan.Handlers()[0].Outermost()) },
		pricesOf(restrictedPrices{}), contribute(authorize.New(allow)), decorate(weavePrices().IfProvided())))
}

func TestEarlyCallOfAFacadeThatMayBeAbsent(t *testing.T) {
	var log testlog.Log
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(log.Logger())
	onBoth(t, func(t *testing.T, start starter) {
		var j journal
		before := len(log.Lines())
		caller := provide(func(p Prices) (contributor.Contributor, error) {
			_, first := p.Price(t.Context())
			_, second := p.Price(t.Context())
			return j.spy("spy"), errors.Join(first, second)
		})
		require.NoError(t, start(func(p Prices) error { _, err := p.Price(t.Context()); return err }, pricesOf(listPrices{}), caller, decorate(weavePrices().IfUsed())))
		assert.Equal(t, []string{"spy:PriceArgs@0"}, j.take(), "only the call after the plan")
		require.Len(t, log.Lines(), before+1)
		assert.Contains(t, log.Lines()[before], "Prices.Price")

		requireMentions(t, start(nothing, pricesOf(restrictedPrices{}), caller, decorate(weavePrices().IfUsed())), "before its interceptors were in place")
	})
}

func TestPrivateProviderOfADecoratedInterface(t *testing.T) {
	private := fx.Module("prices", fx.Provide(fx.Private, func() Prices { return listPrices{} }), fx.Invoke(func(Prices) {}))
	for _, d := range []container.Decoration{weavePrices(), weavePrices().IfUsed()} {
		err := fx.New(fx.NopLogger, fxweave.Module, private, fxweave.Decorate(d)).Err()
		requireMentions(t, err, "fxweave_test.Prices", "fx.Private", ".Local()")
	}
	onBoth(t, func(t *testing.T, start starter) {
		requireMentions(t, start(nothing, plain(func() listPrices { return listPrices{} }), decorate(weavePrices())), "nothing provides it", "fx.As")
	})
}

func TestClashWithTheApplicationsDecorator(t *testing.T) {
	same := func(p Prices) Prices { return p }
	ours, provided := fxweave.Decorate(weavePrices().IfUsed()), pricesOf(listPrices{}).fx
	for _, options := range [][]fx.Option{
		{fxweave.Module, ours, fx.Decorate(same)},
		{fx.Decorate(same), ours, fxweave.Module},
		{fxweave.Module, ours, fx.Replace(fx.Annotate(listPrices{}, fx.As(new(Prices))))},
	} {
		requireMentions(t, fx.New(fx.NopLogger, provided, fx.Options(options...)).Err(), "Prices already decorated", "into an fx.Module", "-exclude")
	}
	require.NoError(t, fx.New(fx.NopLogger, provided, fxweave.Module, ours, fx.Module("own", fx.Decorate(same), fx.Invoke(func(Prices) {}))).Err())

	c := dig.New()
	require.NoError(t, c.Decorate(same))
	requireMentions(t, container.Decorate(c, weavePrices()), "Prices has another decorator", "apply it in the constructor")
}
