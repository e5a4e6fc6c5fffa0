package natsbroker

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/health"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Module offers the application's [Config] as a [broker.Broker] in the group
// [broker.Group]. The connection starts before the parts that use it, and stops after
// them. Without Config.Logger, it logs to the application's *slog.Logger if there is one.
//
// It needs fxweave.Module.
var Module = module("", "")

// Named is [Module] for the Config that has the given Fx name. Use one for each further
// connection. The name is also the default of Config.Name.
func Named(name string) fx.Option {
	return module(name, fmt.Sprintf("name:%q", name))
}

func module(name, configTag string) fx.Option {
	named := func(config Config, logger *slog.Logger, lc fx.Lifecycle, order *lifecycle.Order) (broker.Broker, health.Check, error) {
		config.Name, config.Logger = cmp.Or(config.Name, name), cmp.Or(config.Logger, logger)
		return provide(config, lc, order)
	}
	return fx.Module(strings.TrimSpace("fxweave.natsbroker "+name), fx.Provide(fx.Annotate(named,
		fx.ParamTags(configTag, `optional:"true"`),
		fx.ResultTags(fmt.Sprintf("group:%q", broker.Group), fmt.Sprintf("group:%q", health.Group)),
	)))
}

func provide(config Config, lc fx.Lifecycle, order *lifecycle.Order) (broker.Broker, health.Check, error) {
	b, err := New(config)
	if err != nil {
		return nil, health.Check{}, err
	}
	lc.Append(fx.StartStopHook(order.Add(lifecycle.Connections, b.Start, b.Stop)))
	return b, b.Health(), nil
}
