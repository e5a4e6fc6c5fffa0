package standard_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/httpapi"
	"github.com/fxweave/fxweave/adapter/telemetry"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/tags"
)

type (
	failWith  func() error
	failing   struct{ tags.Command[failWith] }
	failAgain struct {
		failing
		tags.Retry
	}
	failFused struct{ failing }

	// lookalike is an application's error that passes for a sentinel without wrapping it.
	lookalike struct{ sentinel error }
)

func (failing) Handle(_ context.Context, f failWith) error { return f() }
func (failFused) BreakerPolicy() resilience.Breaker        { return resilience.Breaker{Failures: 1} }
func (lookalike) Error() string                            { return "lookalike" }
func (l lookalike) Is(target error) bool                   { return target == l.sentinel }

// treatment is what each built-in makes of one error.
type treatment struct {
	logged, class             string
	status                    int
	retried, counts, fallback bool
}

func treatmentOf(t *testing.T, err error) (got treatment) {
	t.Helper()
	var log bytes.Buffer
	runs := func(calls int, constructors ...any) (runs int) {
		var h handler.Command[failWith]
		require.NoError(t, fx.New(fx.NopLogger, fxweave.Module, fxweave.Provide(constructors...), fx.Populate(&h),
			fx.Supply(slog.New(slog.NewJSONHandler(&log, nil)))).Err())
		for range calls {
			_ = h.Handle(t.Context(), func() error { runs++; return err })
		}
		return runs
	}
	plain := func() failing { return failing{} }
	spans := tracetest.NewInMemoryExporter()
	runs(1, plain, logging.New, func() (contributor.Contributor, error) {
		return telemetry.New(sdktrace.NewTracerProvider(sdktrace.WithSyncer(spans)), metricnoop.NewMeterProvider())
	})
	var record struct{ Level, Outcome string }
	require.NoError(t, json.Unmarshal(log.Bytes(), &record))
	attrs := attribute.NewSet(spans.GetSpans()[0].Attributes...)
	class, _ := attrs.Value("error.type")
	got.logged, got.class, got.status = record.Level+" "+record.Outcome, class.AsString(), httpapi.ProblemOf(err).Status

	got.retried = runs(1, func() failAgain { return failAgain{} }, resilience.NewRetry) > 1
	got.counts = runs(2, func() failFused { return failFused{} }, resilience.NewBreaker) == 1
	runs(1, plain, resilience.NewFallback, func() resilience.CommandFallback[failWith] {
		return resilience.CommandFallback[failWith]{Func: func(context.Context, failWith, error) error { got.fallback = true; return nil }}
	})
	return got
}

func TestEachBuiltInTreatsAnErrorByItsOutcome(t *testing.T) {
	const refusal, yes, no = handler.Refusal("sold out"), true, false
	invalid, denied, both := validate.ErrInvalid, authorize.ErrDenied, errors.Join
	for _, c := range []struct {
		err  error
		text string
		want treatment
	}{
		{errors.New("other"), "other", treatment{"ERROR error", "error", 500, yes, yes, yes}},
		{invalid, "invalid message", treatment{"WARN invalid", "invalid", 422, no, no, no}},
		{denied, "not authorized", treatment{"WARN denied", "denied", 403, no, no, no}},
		{refusal, "sold out", treatment{"WARN refused", "refused", 422, no, no, no}},
		{resilience.ErrTimeout, "timed out", treatment{"ERROR error", "timeout", 504, yes, yes, yes}},
		{context.DeadlineExceeded, "", treatment{"ERROR error", "timeout", 504, yes, yes, yes}},
		{context.Canceled, "", treatment{"ERROR error", "cancelled", 500, yes, yes, yes}}, // not the caller's context
		{resilience.ErrBreakerOpen, "circuit breaker is open", treatment{"ERROR error", "rejected", 503, yes, yes, yes}},
		{resilience.ErrRateLimited, "rate limit exceeded", treatment{"ERROR error", "rejected", 429, yes, no, yes}},
		{resilience.ErrBulkheadFull, "bulkhead is full", treatment{"ERROR error", "rejected", 503, yes, no, yes}},
		{config.ErrSwitchedOff, "switched off", treatment{"ERROR error", "error", 503, yes, yes, yes}},
		{transaction.ErrCommit, "transaction: commit failed", treatment{"ERROR error", "error", 500, no, yes, no}},
		{resilience.Permanent(errors.New("other")), "other", treatment{"ERROR error", "error", 500, no, yes, yes}},
		{&interceptor.PanicError{Value: invalid}, "", treatment{"WARN invalid", "panic", 500, no, no, no}},
		{errors.New("invalid message"), "", treatment{"ERROR error", "error", 500, yes, yes, yes}},
		{handler.Refusal("not authorized"), "", treatment{"WARN refused", "refused", 422, no, no, no}},

		{both(denied, invalid), "", treatment{"WARN invalid", "invalid", 403, no, no, no}},
		{both(refusal, denied), "", treatment{"WARN denied", "denied", 403, no, no, no}},
		{both(resilience.ErrTimeout, invalid), "", treatment{"WARN invalid", "invalid", 504, no, no, no}},
		{both(refusal, transaction.ErrCommit), "", treatment{"WARN refused", "refused", 500, no, no, no}},
		{both(denied, resilience.ErrRateLimited), "", treatment{"WARN denied", "denied", 429, no, no, no}},
		{both(context.Canceled, resilience.ErrTimeout), "", treatment{"ERROR error", "timeout", 504, yes, yes, yes}},
		{both(resilience.ErrBreakerOpen, context.Canceled), "", treatment{"ERROR error", "cancelled", 503, yes, yes, yes}},
		{both(resilience.ErrRateLimited, resilience.ErrBreakerOpen), "", treatment{"ERROR error", "rejected", 503, yes, no, yes}},
		{both(resilience.ErrRateLimited, config.ErrSwitchedOff), "", treatment{"ERROR error", "rejected", 503, yes, no, yes}},
	} {
		if c.text != "" {
			require.EqualError(t, c.err, c.text)
		}
		synctest.Test(t, func(t *testing.T) {
			assert.Equal(t, c.want, treatmentOf(t, c.err), "%q", c.err)
			assert.Equal(t, c.want, treatmentOf(t, fmt.Errorf("wrapped: %w", c.err)), "wrapped %q", c.err)
		})
	}
}

func TestErrorThatPassesForASentinelIsTreatedLikeIt(t *testing.T) {
	for _, sentinel := range []error{
		validate.ErrInvalid, authorize.ErrDenied, config.ErrSwitchedOff, transaction.ErrCommit,
		resilience.ErrTimeout, resilience.ErrBreakerOpen, resilience.ErrRateLimited, resilience.ErrBulkheadFull,
	} {
		synctest.Test(t, func(t *testing.T) {
			assert.Equal(t, treatmentOf(t, sentinel), treatmentOf(t, lookalike{sentinel}), "%q", sentinel)
		})
	}
}
