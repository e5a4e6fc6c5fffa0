package natsbroker

import (
	"fmt"
	"log/slog"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/internal/lifecycle"
)

// Module offers the application's [Config] as a [broker.Broker] in the group
// [broker.Group]. The connection starts before the parts that use it, and stops after
// them. Without Config.Logger, it logs to the application's *slog.Logger if there is one.
//
// It needs fxweave.Module.
var Module = module("natsbroker", "")

// Named is [Module] for the Config that has the given Fx name. Use one for each further
// connection, and give each its own Config.Name.
func Named(name string) fx.Option {
	return module("natsbroker "+name, fmt.Sprintf("name:%q", name))
}

func module(name, configTag string) fx.Option {
	return fx.Module(name, fx.Provide(fx.Annotate(provide,
		fx.ParamTags(configTag, `optional:"true"`),
		fx.ResultTags(fmt.Sprintf("group:%q", broker.Group)),
	)))
}

func provide(config Config, logger *slog.Logger, lc fx.Lifecycle, order *lifecycle.Order) (broker.Broker, error) {
	if config.Logger == nil {
		config.Logger = logger
	}
	b, err := New(config)
	if err != nil {
		return nil, err
	}
	lc.Append(fx.StartStopHook(order.Add(lifecycle.Connections, b.Start, b.Stop)))
	return b, nil
}
