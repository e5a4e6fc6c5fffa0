package contributor

import (
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/message"
)

// Plan is what the contributors decided. The container provides it as *Plan.
// It is a record: changing what it returns has no effect on any call.
type Plan struct {
	handlers, dispatches []HandlerPlan
	contributors         []Contributor
}

// Contributors returns all the contributors, whether they applied or not, ordered by name.
func (p *Plan) Contributors() []Contributor { return slices.Clone(p.contributors) }

// Handlers returns the plan of every handler, ordered by name.
func (p *Plan) Handlers() []HandlerPlan { return slices.Clone(p.handlers) }

// Dispatches returns the plan of each message that has interceptors on the bus,
// ordered by name.
func (p *Plan) Dispatches() []HandlerPlan { return slices.Clone(p.dispatches) }

func (p *Plan) all() []HandlerPlan { return slices.Concat(p.handlers, p.dispatches) }

// applies reports whether the named contributor wraps anything.
func (p *Plan) applies(name string) bool {
	return slices.ContainsFunc(p.all(), func(h HandlerPlan) bool {
		return slices.ContainsFunc(h.Steps, func(s Step) bool { return s.Name == name || s.Name == busPrefix+name })
	})
}

// HandlerPlan is what was decided for one handler.
type HandlerPlan struct {
	Handler *handler.Description

	// Steps is the chain of an outermost call, outermost first.
	Steps []Step

	// Skipped lists the contributors that did not apply, by name.
	Skipped []Skipped

	// Notes point out what may surprise, such as a guard that nested calls pass by. Their text may change.
	Notes []string
}

// Step is one interceptor in a chain. Its name is the contributor's.
type Step struct {
	interceptor.Link
	Precedence int
	Origins    []message.Origin // empty for all

	decided   interceptor.Interceptor // before it was limited to origins
	mayRefuse bool
}

// Skipped is a contributor that left a handler alone.
type Skipped struct {
	Name, Reason string
}

// Outermost returns the names in the chain of an outermost call.
func (h HandlerPlan) Outermost() []string { return h.names(false) }

// Nested returns the names in the chain of a nested call.
func (h HandlerPlan) Nested() []string { return h.names(true) }

func (h HandlerPlan) names(nestedOnly bool) []string {
	names := []string{}
	for _, s := range h.Steps {
		if s.Nested || !nestedOnly {
			names = append(names, s.Name)
		}
	}
	return names
}

// Chain is for containers. It returns the steps in the form that package interceptor wraps with.
func (h HandlerPlan) Chain() interceptor.Chain {
	links := make([]interceptor.Link, len(h.Steps))
	for n, s := range h.Steps {
		links[n] = s.Link
	}
	return interceptor.Chain{Handler: h.Handler, Links: links}
}
