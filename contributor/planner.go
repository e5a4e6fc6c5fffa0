package contributor

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/logs"
	"github.com/fxweave/fxweave/internal/wiring/problem"
	"github.com/fxweave/fxweave/internal/wiring/value"
)

// Input is for containers. It is what a plan is made from. The order of its lists does not matter.
type Input struct {
	Handlers     []*handler.Description
	Contributors []Sourced[Contributor]
	Companions   []Sourced[Companion]

	// Logger is for contributors to report to. If nil, it is [slog.Default].
	Logger *slog.Logger
}

// Sourced is for containers. It is a value and the place that it came from, for error messages.
type Sourced[T any] struct {
	Value  T
	Source handler.Source
}

// NewPlan is for containers. It shows every handler to every contributor and checks the outcome. The error lists all
// the mistakes that it found. The container calls NewPlan; call it yourself to use contributors without one.
func NewPlan(in Input) (*Plan, error) {
	p := planner{logger: logs.OrDefault(in.Logger), companions: map[reflect.Type][]*companion{}}
	p.addContributors(in.Contributors)
	p.addCompanions(in.Companions)

	plan := &Plan{handlers: make([]HandlerPlan, 0, len(in.Handlers))}
	for _, c := range p.contributors {
		plan.contributors = append(plan.contributors, c.Value)
	}
	byName := func(a, b *handler.Description) int { return cmp.Compare(a.Name, b.Name) }
	for _, h := range slices.SortedStableFunc(slices.Values(in.Handlers), byName) {
		plan.handlers = append(plan.handlers, p.planHandler(h))
	}
	plan.dispatches = p.planDispatches(plan.handlers)
	p.check(plan)

	if err := problem.Join(p.problems...); err != nil {
		return nil, err
	}
	return plan, nil
}

type planner struct {
	logger       *slog.Logger
	contributors []named
	companions   map[reflect.Type][]*companion
	problems     []error
}

type named struct {
	Sourced[Contributor]
	name string
}

func (p *planner) problemf(format string, args ...any) {
	p.problems = append(p.problems, fmt.Errorf(format, args...))
}

func (p *planner) addContributors(contributors []Sourced[Contributor]) {
	for _, c := range contributors {
		switch {
		case value.IsNil(c.Value):
			p.problemf("contributor %T (%v) is nil: give a value, or remove it", c.Value, c.Source)
		case c.Value.Name() == "":
			p.problemf("contributor %T (%v) has no name: give it one", c.Value, c.Source)
		default:
			p.contributors = append(p.contributors, named{c, c.Value.Name()})
		}
	}
	slices.SortStableFunc(p.contributors, func(a, b named) int {
		return cmp.Or(cmp.Compare(a.name, b.name), a.Source.Compare(b.Source))
	})
	for n := 1; n < len(p.contributors); n++ {
		if a, b := p.contributors[n-1], p.contributors[n]; a.name == b.name {
			p.problemf("two contributors are named %q, %T (%v) and %T (%v): rename or remove one",
				a.name, a.Value, a.Source, b.Value, b.Source)
		}
	}
}

func (p *planner) addCompanions(companions []Sourced[Companion]) {
	bySource := func(a, b Sourced[Companion]) int { return a.Source.Compare(b.Source) }
	for _, c := range slices.SortedStableFunc(slices.Values(companions), bySource) {
		if value.IsNil(c.Value) {
			p.problemf("companion %T (%v) is nil: return a value, or an error", c.Value, c.Source)
			continue
		}
		message := c.Value.CompanionOf()
		p.companions[message] = append(p.companions[message], &companion{Sourced: c})
	}
}

func (p *planner) planHandler(h *handler.Description) HandlerPlan {
	plan := HandlerPlan{Handler: h, Steps: make([]Step, 0, len(p.contributors))}
	candidate := &Candidate{Description: h, logger: p.logger, companions: p.companions[h.Message]}
	for _, c := range candidate.companions {
		c.matched = true
	}

	var served []reflect.Type
	for _, c := range p.contributors {
		if _, onBus := c.Value.(*busContributor); onBus != h.Dispatch {
			continue
		}
		candidate.foundMarkers, candidate.foundCompanions = candidate.foundMarkers[:0], candidate.foundCompanions[:0]
		decision, err := decide(c.Value, candidate)
		switch {
		case err != nil:
			p.problemf("contributor %q (%v) refuses %v (%v): %w", c.name, c.Source, h, h.Source, err)
		case decision.Interceptor == nil:
			plan.Skipped = append(plan.Skipped, Skipped{c.name, decision.Reason})
			continue
		default:
			plan.Steps = append(plan.Steps, stepOf(c.name, decision))
		}
		// A refusal counts as serving too: it is the one mistake to report.
		served = append(served, candidate.foundMarkers...)
		for _, found := range candidate.foundCompanions {
			found.used = true
		}
	}
	order(plan.Steps)
	if !h.Dispatch {
		p.addOwn(&plan, candidate)
		plan.noteSkippedGuards()
		p.problems = append(p.problems, unserved(h, served)...)
		p.problems = append(p.problems, builtin.Untransacted(h, plan.Chain))
	}
	return plan
}

func decide(c Contributor, h *Candidate) (Decision, error) {
	h.mistake = nil
	d, err := c.Decide(h)
	switch {
	case h.mistake != nil:
		return d, h.mistake
	case err != nil:
		return d, err
	case d.Interceptor == nil && d.Reason == "":
		return d, errors.New("its Decision is empty: set Interceptor, or return contributor.Skip with a reason")
	case d.Interceptor != nil && value.IsNil(d.Interceptor):
		return d, fmt.Errorf("its interceptor is a nil %T: set one, or return contributor.Skip", d.Interceptor)
	case d.Interceptor != nil && d.MayRefuse && h.NoError && !h.Dispatch:
		return d, errors.New("it may refuse a call, and the method has no error result to say so: " +
			"give the method one, keep this contributor from it, or mark it //fxweave:skip")
	}
	return d, mismatch(d.Interceptor, h.Description)
}

func (p *planner) check(plan *Plan) {
	for _, companions := range p.companions {
		for _, c := range companions {
			p.problems = append(p.problems, c.problem())
		}
	}
	for _, c := range p.contributors {
		if checker, ok := c.Value.(Checker); ok {
			if err := checker.Check(plan); err != nil {
				p.problemf("contributor %q (%v): %w", c.name, c.Source, err)
			}
		}
	}
}
