package container

import (
	"go.uber.org/dig"

	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/contributor"
	"github.com/fxweave/fxweave/future"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/route"
	"github.com/fxweave/fxweave/internal/wiring/problem"
)

// application is provided by Seal alone, so it shows whether Seal, or fxweave.Module, is there.
type application struct{ listeners int }

type applicationIn struct {
	dig.In
	Application *application `optional:"true"`
}

func newApplication() *application { return new(application) }

// nextListener numbers listeners in the order in which they were provided. dig shuffles the values
// of a group, but calls its providers in order. Pinned by TestDigCallsAGroupsProvidersInOrder.
func (a *application) nextListener() int {
	a.listeners++
	return a.listeners
}

func newBus() *bus.Bus { return new(bus.Bus) }

func newPool() (*future.Pool, error) { return future.NewPool(future.DefaultLimit) }

// sealResult carries the error as a value. Were it the error of a provider, dig would
// put its account of the dependency path in front of it.
type sealResult struct {
	plan *contributor.Plan
	err  error
}

// requireSealed is the invoke that sets off sealing.
func requireSealed(r *sealResult) error { return r.err }

func planOf(r *sealResult) (*contributor.Plan, error) { return r.plan, r.err }

type sealIn struct {
	dig.In
	Prechecks []precheck `group:"fxweave.prechecks"` // must be first; see workaround_errors.go
	Registry  registry
	Inventory *inventory
	Bus       *bus.Bus
}

// seal runs once everything has been constructed. It makes the plan and, if nothing is wrong,
// gives each proxy its chain and the bus its routes.
func seal(in sealIn) *sealResult {
	inv := in.Inventory
	plan, err := contributor.NewPlan(inv.input)
	if err := problem.Join(err, problem.Join(inv.mistakes...), in.Registry.check()); err != nil {
		return &sealResult{err: err}
	}
	instances := make(map[*handler.Description]*instance, len(inv.handlers))
	for _, h := range inv.handlers {
		instances[h.description] = h
	}
	table, routes := (*route.Table)(in.Bus), inv.routes(plan, instances)
	for _, d := range table.Demands() { // the methods of gathered facades, each of which needs a handler
		err = problem.Join(err, d.Meet(routes[d.Message]))
	}
	if err != nil {
		return &sealResult{err: err}
	}
	for _, h := range plan.Handlers() {
		if i := instances[h.Handler]; i.keepChain != nil {
			i.keepChain(h.Chain())
		} else {
			i.proxy.Seal(h.Chain())
		}
	}
	table.Fill(routes)
	return &sealResult{plan: plan}
}
