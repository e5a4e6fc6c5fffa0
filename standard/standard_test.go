package standard_test

import (
	"context"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/fxweavetest"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/internal/testing/testdb"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

type everything struct {
	tags.LogExecutionTime
	tags.Retry
	requiring
	timeoutOf
	breakerOf
	rateLimitOf
	bulkheadOf
}

type (
	fullCommand struct {
		doer[everything]
		everything
	}
	fullQuery struct {
		asker[everything]
		everything
	}
)

func TestOrder(t *testing.T) {
	all := everything{
		requiring: requiring{"any"}, timeoutOf: timeoutOf{Limit: 1},
		rateLimitOf: rateLimitOf{Calls: 1}, bulkheadOf: bulkheadOf{Calls: 1},
	}
	var plan *contributor.Plan
	start(t, fx.Populate(&plan),
		standard.Configure(authorize.Policy("any", func(context.Context, any) (bool, error) { return true, nil })),
		fxweave.Contribute(transaction.NewSQL(testdb.SQLite.Open(t)), contributor.New("mine", interceptor.Hooks{}), config.New(0)),
		fxweave.Provide(given(fullCommand{everything: all}), given(fullQuery{everything: all}), oneKey[everything],
			given(validate.Func[ask[everything]](func(context.Context, ask[everything]) error { return nil })),
			given(resilience.Fallback[ask[everything], int]{Func: func(context.Context, ask[everything], error) (int, error) { return 0, nil }})))

	fxweavetest.AssertChain[ask[everything]](t, plan, "recover", "correlation", "logging", "timing", "config:int", "authorize", "validate",
		"mine", "cache", "fallback", "retry", "breaker", "ratelimit", "bulkhead", "timeout", "undo")
	fxweavetest.AssertNestedChain[ask[everything]](t, plan, "authorize", "validate", "cache", "undo")
	fxweavetest.AssertChain[do[everything]](t, plan, "recover", "correlation", "logging", "timing", "config:int", "authorize", "validate",
		"mine", "retry", "breaker", "ratelimit", "bulkhead", "timeout", "undo", "transaction")
	fxweavetest.AssertChain[do[plain]](t, plan, "recover", "correlation", "logging", "config:int", "validate", "mine", "undo", "transaction")
}

func TestWithout(t *testing.T) {
	var plan *contributor.Plan
	common := fx.Options(fx.NopLogger, fxweave.Module, fxweave.Provide(zero[doer[plain]]), fx.Populate(&plan))
	require.NoError(t, fx.New(common, standard.Without("logging", "undo")).Err())
	fxweavetest.AssertChain[do[plain]](t, plan, "recover", "correlation", "validate")

	require.ErrorContains(t, fx.New(common, standard.Without("loging")).Err(), `no contributor "loging": use one of authorize, breaker`)
	require.ErrorContains(t, fx.New(common, standard.Without("authorize"), standard.Configure(authorize.Strict())).Err(), "option for authorize")
	require.ErrorContains(t, fx.New(common, standard.Configure(authorize.Strict())).Err(), "add standard.Module")
	require.ErrorContains(t, fx.New(common, standard.Without("timeout"), fxweave.Provide(zero[timed])).Err(), "TimeoutPolicy method, which no contributor serves")
}

func TestConfigure(t *testing.T) {
	a := start(t, fx.Module("sub", fx.Supply(slog.LevelWarn, fx.Private), standard.Configure(logging.Level)))
	require.NoError(t, send[plain](t.Context(), a, returning(nil)))
	assert.Contains(t, a.log.String(), `level=WARN msg="handler finished"`)

	require.ErrorContains(t, refusal(standard.Configure(logging.Level)), "missing type: slog.Level")
	require.ErrorContains(t, refusal(standard.Configure(transaction.Database("x"))), "neither an Option")
}

// They are the call, the contexts of its nested links, and the context of correlation.
func TestAllocationsOfACacheHitUnderTheWholeStack(t *testing.T) {
	var h handler.Query[ask[plain], int]
	require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, standard.Module, fx.Supply(slog.New(slog.DiscardHandler)),
		fxweave.Provide(zero[asker[plain]], oneKey[plain]), fx.Populate(&h)).Err())
	ctx, load := t.Context(), func(context.Context) (int, error) { return 1 << 20, nil }
	assert.InDelta(t, 3, testing.AllocsPerRun(1000, func() { _, _ = h.Handle(ctx, load) }), 0)
}
