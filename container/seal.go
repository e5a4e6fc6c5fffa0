package container

import (
	"go.uber.org/dig"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/problem"
	"github.com/fxweave/fxweave/internal/route"
	"github.com/fxweave/fxweave/internal/wire"
)

// presence shows that Seal, or fxweave.Module, is part of the application.
type presence struct {
	listeners int // enrolled so far
}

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
	Bus       *bus.Bus
}

// seal makes the plan and, if nothing is wrong, gives each proxy its chain.
func seal(in sealIn) *outcome {
	inv := in.Inventory
	plan, err := contributor.NewPlan(inv.input)
	if err := problem.Join(err, problem.Join(inv.problems...), problem.Join(in.Batches.problems()...)); err != nil {
		return &outcome{err: err}
	}
	byDescription := make(map[*handler.Description]*instance, len(inv.handlers))
	for _, h := range inv.handlers {
		byDescription[h.description] = h
	}
	table, routes := (*route.Table)(in.Bus), inv.routes(plan, byDescription)
	for _, d := range table.Demands() {
		err = problem.Join(err, d.Meet(routes[d.Message]))
	}
	if err != nil {
		return &outcome{err: err}
	}
	for _, h := range plan.Handlers() {
		byDescription[h.Handler].proxy.Seal(h.Chain())
	}
	table.Fill(routes)
	return &outcome{plan: plan}
}

type refusal struct{}

type refusalIn struct {
	dig.In
	Batches   batches
	Inventory *inventory `optional:"true"`
}

const refusals = "fxweave.refusals"

func earlyRefusal() wire.Provider { return wire.Provider{Func: refuseEarly, Group: refusals} }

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
