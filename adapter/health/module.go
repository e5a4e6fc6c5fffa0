package health

import (
	"cmp"
	"log/slog"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/internal/adapter/lifecycle"
)

// Group is the Fx value group in which any module can offer a [Check].
const Group = "fxweave.health"

// Module provides the *[Probes], with the checks of [Group] and of a [Config] if there is one. It needs fxweave.Module.
//
// The process turns ready after every part of fxweave has started, and unready before any stops. Make Module the last
// option of fx.New, and the same holds for the hooks of your own.
var Module fx.Option = fx.Options(
	fx.Module("fxweave.health", fx.Provide(newInModule)),
	fx.Invoke(enrol), // outside the module, or Fx would run it before all the invokes of its parent
)

type moduleIn struct {
	fx.In
	Config Config       `optional:"true"`
	Logger *slog.Logger `optional:"true"`
}

func newInModule(in moduleIn) (*Probes, error) {
	in.Config.Logger = cmp.Or(in.Config.Logger, in.Logger)
	return New(in.Config)
}

type offered struct {
	fx.In
	Checks []Check `group:"fxweave.health"`
}

// enrol takes the checks, and not newInModule, so that a check may depend on a server that serves the probes.
func enrol(lc fx.Lifecycle, order *lifecycle.Order, p *Probes, _ *contributor.Plan, in offered) error {
	lc.Append(fx.StartStopHook(order.AddReadiness(p.Start, p.Stop)))
	return p.add(in.Checks)
}
