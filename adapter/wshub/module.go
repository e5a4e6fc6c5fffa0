package wshub

import (
	"cmp"
	"log/slog"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Module provides the *[Hub], with the *riverqueue.Queue as its [Relay], and starts and
// stops it with the application. It needs fxweave.Module, riverqueue.Module and a [Config].
var Module fx.Option = fx.Module("fxweave.wshub",
	fx.Provide(func(q *riverqueue.Queue) Relay { return q }, fx.Private),
	fx.Provide(provideHub, fx.Annotated{Group: health.Group, Target: (*Hub).Health}),
	fx.Invoke(enrol),
)

type dependencies struct {
	fx.In
	Relay   Relay
	Bus     *bus.Bus
	Config  Config
	Logger  *slog.Logger     `optional:"true"`
	Answers []handler.Answer `optional:"true"`
}

func provideHub(in dependencies) (*Hub, error) {
	in.Config.Logger = cmp.Or(in.Config.Logger, in.Logger)
	if in.Config.Answers == nil {
		in.Config.Answers = in.Answers
	}
	return New(in.Relay, in.Bus, in.Config)
}

// enrol starts the hub in the first phase to start, so that a wrong route stops the
// application before it has done any work. It asks for the plan so that its hooks
// follow those of all that handlers depend on.
func enrol(lc fx.Lifecycle, order *lifecycle.Order, h *Hub, _ *contributor.Plan) {
	lc.Append(fx.StartStopHook(order.Add(lifecycle.Connections, h.Start, h.Close)))
	lc.Append(fx.StartStopHook(order.Add(lifecycle.EntryPoints, nil, h.Drain)))
}
