package riverqueue

import (
	"cmp"
	"log/slog"
	"slices"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Module provides a *[Queue] and its contributors, and ties it to the lifecycle. It needs
// fxweave.Module, a *[Database] and a [Config].
var Module fx.Option = fx.Module("fxweave.riverqueue",
	fx.Provide(newInModule, fx.Annotated{Group: health.Group, Target: (*Queue).Health}),
	fxweave.Provide(NewAsync, NewOutbox, NewInbox, NewSequence),
	// Depending on the plan puts these hooks after those of everything that handlers depend on.
	fx.Invoke(func(lc fx.Lifecycle, order *lifecycle.Order, q *Queue, _ *contributor.Plan) {
		q.enrol(order, func(onStart, onStop lifecycle.Func) { lc.Append(fx.StartStopHook(onStart, onStop)) })
	}),
)

// Schedules adds to [Config.Schedules], from any module.
func Schedules(schedules ...Schedule) fx.Option { return add(schedules) }

// Subscriptions adds to [Config.Subscriptions], from any module.
func Subscriptions(subscriptions ...Subscription) fx.Option { return add(subscriptions) }

func add[T any](all []T) fx.Option {
	return fx.Options(
		fx.Provide(fx.Annotated{Group: "fxweave.riverqueue,flatten", Target: func() []T { return all }}),
		fx.Invoke(func(*Queue) {}), // or without Module they would do nothing
	)
}

type moduleIn struct {
	fx.In
	Lifecycle     fx.Lifecycle
	Database      *Database
	Bus           *bus.Bus
	Config        Config
	Brokers       []broker.Broker `group:"fxweave.brokers"`
	Schedules     []Schedule      `group:"fxweave.riverqueue"`
	Subscriptions []Subscription  `group:"fxweave.riverqueue"`
	Logger        *slog.Logger    `optional:"true"`

	TracerProvider trace.TracerProvider `optional:"true"`
	MeterProvider  metric.MeterProvider `optional:"true"`
}

func newInModule(in moduleIn) (*Queue, error) {
	in.Config.Brokers = slices.Concat(in.Config.Brokers, in.Brokers)
	in.Config.Schedules = slices.Concat(in.Config.Schedules, in.Schedules)
	in.Config.Subscriptions = slices.Concat(in.Config.Subscriptions, in.Subscriptions)
	in.Config.Logger = cmp.Or(in.Config.Logger, in.Logger)
	if in.Config.TracerProvider == nil {
		in.Config.TracerProvider = in.TracerProvider
	}
	if in.Config.MeterProvider == nil {
		in.Config.MeterProvider = in.MeterProvider
	}
	q, err := New(in.Database, in.Bus, in.Config)
	if err == nil {
		// This comes before the start hook of anything that may stage a message.
		in.Lifecycle.Append(fx.StartHook(q.prepare))
	}
	return q, err
}
