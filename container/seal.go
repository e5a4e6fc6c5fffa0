package container

import (
	"go.uber.org/dig"

	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/problem"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/wire"
)

// presence shows that Seal, or fxweave.Module, is part of the application.
type presence struct{}

func newPresence() *presence { return new(presence) }

type presenceIn struct {
	dig.In
	Presence *presence `optional:"true"`
}

// outcome carries the error as a value, so that it reaches the user without
// dig's account of how it got there.
type outcome struct {
	plan *contributor.Plan
	err  error
}

func demandSealed(o *outcome) error { return o.err }

func planOf(o *outcome) (*contributor.Plan, error) { return o.plan, o.err }

type sealIn struct {
	dig.In
	Refusals  []refusal `group:"fxweave.refusals"` // first, so that dig resolves it first
	Batches   batches
	Inventory *inventory
}

// seal makes the plan and, if nothing is wrong, gives each proxy its chain.
func seal(in sealIn) *outcome {
	inv := in.Inventory
	plan, err := contributor.NewPlan(inv.input)
	if err := problem.Join(err, problem.Join(inv.problems...), problem.Join(in.Batches.problems()...)); err != nil {
		return &outcome{err: err}
	}
	proxies := make(map[*handler.Description]proxy.Proxy, len(inv.handlers))
	for _, h := range inv.handlers {
		proxies[h.description] = h.proxy
	}
	for _, h := range plan.Handlers() {
		proxies[h.Handler].Seal(h.Chain())
	}
	return &outcome{plan: plan}
}

type refusal struct{}

type refusalIn struct {
	dig.In
	Batches   batches
	Inventory *inventory `optional:"true"`
}

func earlyRefusal() wire.Provider { return wire.Provider{Func: refuseEarly, Group: "fxweave.refusals"} }

// refuseEarly is provided only by a batch that has a mistake. A handler that was
// withheld often leaves another without a dependency, and dig would then report
// that effect in place of its cause. If everything else can be constructed, seal
// reports the mistake along with all the others.
func refuseEarly(in refusalIn) (refusal, error) {
	if in.Inventory != nil {
		return refusal{}, nil
	}
	return refusal{}, problem.Join(in.Batches.problems()...)
}
