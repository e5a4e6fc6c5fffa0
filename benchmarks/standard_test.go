package benchmarks

import (
	"context"
	"database/sql"
	"log/slog"
	"testing"
	"time"

	metricnoop "go.opentelemetry.io/otel/metric/noop"
	tracenoop "go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/telemetry"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/config"
	"github.com/fxweave/fxweave/interceptor/correlation"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/recovery"
	"github.com/fxweave/fxweave/interceptor/resilience"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/interceptor/undo"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/standard"
	"github.com/fxweave/fxweave/tags"
)

func given[T any](value T) func() T { return func() T { return value } }

// marked is the price handler with a marker or a kind of its own.
type (
	timedPrice struct {
		priceHandler
		tags.LogExecutionTime
	}
	retriedPrice struct {
		priceHandler
		tags.Retry
	}
	guardedPrice struct{ priceHandler }
	hurriedPrice struct{ priceHandler }
	fusedPrice   struct{ priceHandler }
	limitedPrice struct{ priceHandler }
	boundedPrice struct{ priceHandler }
	priceCommand struct {
		tags.ResultCommand[getPrice, price]
		inner priceHandler
	}
)

func (*guardedPrice) Requirements() []string                { return []string{"any"} }
func (*hurriedPrice) TimeoutPolicy() resilience.Timeout     { return resilience.Timeout{Limit: time.Hour} }
func (*fusedPrice) BreakerPolicy() resilience.Breaker       { return resilience.Breaker{} }
func (*limitedPrice) RateLimitPolicy() resilience.RateLimit { return resilience.RateLimit{Calls: 1e9} }
func (*boundedPrice) BulkheadPolicy() resilience.Bulkhead   { return resilience.Bulkhead{Calls: 1} }

func (c *priceCommand) Handle(ctx context.Context, q getPrice) (price, error) {
	return c.inner.Handle(ctx, q)
}

// noDatabase leaves only the cost of the transaction interceptor itself.
type noDatabase struct{}

func (noDatabase) Begin(context.Context, sql.TxOptions) (transaction.Tx, error) {
	return noDatabase{}, nil
}
func (noDatabase) Savepoint(context.Context) (transaction.Tx, error) { return noDatabase{}, nil }
func (noDatabase) Commit(context.Context) error                      { return nil }
func (noDatabase) Rollback(context.Context) error                    { return nil }

type nowhere struct{}

func (nowhere) Write(p []byte) (int, error) { return len(p), nil }

var (
	loggingOff = fx.Supply(slog.New(slog.DiscardHandler))
	priceCache = given(cache.Factory[getPrice, price]{Key: func(q getPrice) string { return q.SKU }, TTL: time.Hour})
)

// BenchmarkInterceptor runs each built-in alone, round a handler that succeeds at once.
func BenchmarkInterceptor(b *testing.B) {
	toJSON := fx.Supply(slog.New(slog.NewJSONHandler(nowhere{}, nil)))
	query := func(logger fx.Option, constructors ...any) priceQuery {
		return populate[priceQuery](b, logger, fxweave.Provide(constructors...))
	}
	command := func(c contributor.Contributor) priceQuery {
		return populate[handler.ResultCommand[getPrice, price]](b, fxweave.Provide(given(&priceCommand{})), fxweave.Contribute(c))
	}
	for _, c := range []contender{
		{"none", query(loggingOff, newPriceHandler)},
		{"recover", query(loggingOff, newPriceHandler, recovery.New)},
		{"correlation", query(loggingOff, newPriceHandler, correlation.New)},
		{"telemetry-noop", query(loggingOff, newPriceHandler, func() (contributor.Contributor, error) {
			return telemetry.New(tracenoop.NewTracerProvider(), metricnoop.NewMeterProvider())
		})},
		{"logging-off", query(loggingOff, newPriceHandler, logging.New)},
		{"logging-json", query(toJSON, newPriceHandler, logging.New)},
		{"timing-json", query(toJSON, given(&timedPrice{}), timing.New)},
		{"config", query(loggingOff, newPriceHandler, given(config.New(0)))},
		{"authorize", query(loggingOff, given(&guardedPrice{}),
			given(authorize.New(authorize.Policy("any", func(context.Context, getPrice) (bool, error) { return true, nil }))))},
		{"validate", query(loggingOff, newPriceHandler, validate.New, given(validate.Func[getPrice](func(context.Context, getPrice) error { return nil })))},
		{"cache-hit", query(loggingOff, newPriceHandler, cache.New, priceCache)},
		{"fallback", query(loggingOff, newPriceHandler, resilience.NewFallback,
			given(resilience.Fallback[getPrice, price]{Func: func(context.Context, getPrice, error) (price, error) { return price{}, nil }}))},
		{"retry", query(loggingOff, given(&retriedPrice{}), resilience.NewRetry)},
		{"breaker", query(loggingOff, given(&fusedPrice{}), resilience.NewBreaker)},
		{"ratelimit", query(loggingOff, given(&limitedPrice{}), resilience.NewRateLimit)},
		{"bulkhead", query(loggingOff, given(&boundedPrice{}), resilience.NewBulkhead)},
		{"timeout", query(loggingOff, given(&hurriedPrice{}), resilience.NewTimeout)},
		{"undo", command(undo.New())},
		{"transaction", command(transaction.New(noDatabase{}))},
		{"standard-cache-hit", populate[priceQuery](b, loggingOff, standard.Module, fxweave.Provide(newPriceHandler, priceCache))},
	} {
		b.Run(c.name, func(b *testing.B) { loop(b, c.query) })
	}
}
