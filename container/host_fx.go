package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/problem"
	"github.com/fxweave/fxweave/internal/wire"
)

// fxHost writes the wiring down for package fxweave. A script is made once and
// may serve many applications, so nothing in it holds an application's state.
type fxHost struct {
	script *wire.Script
	viewed []dependency
}

func (h *fxHost) site() handler.Source { return h.script.Site }
func (h *fxHost) private() bool        { return h.script.Private }

func (h *fxHost) provide(p wire.Provider) { h.script.Providers = append(h.script.Providers, p) }

// provideHolder leaves the constructor untouched, since Fx would report a
// wrapper as makeFuncStub. The views come from decorators in a child scope.
func (h *fxHost) provideHolder(p wire.Provider, dependencies []dependency) {
	h.script.Holders = append(h.script.Holders, p)
	h.viewed = append(h.viewed, dependencies...)
}

func (h *fxHost) decorate(decorator any) {
	h.script.Decorators = append(h.script.Decorators, decorator)
}

func (h *fxHost) guard(decorations []Decoration) {
	for _, p := range rootProbe(decorations) {
		h.provide(p)
	}
}

func (h *fxHost) finish(*batch) error {
	h.addViews()
	site := h.site()
	requireModule := func(in presenceIn) error {
		if in.Presence == nil {
			return problem.Join(fmt.Errorf("the fxweave option in %v has no effect without fxweave.Module: add fxweave.Module to fx.New", site))
		}
		return nil
	}
	// Sealing from here as well frees the user from listing Module first.
	h.script.Invokes = []any{requireModule, demandSealed}
	return nil
}

// addViews adds one decorator for each type, which is optional only if every
// holder can do without it.
func (h *fxHost) addViews() {
	var order []reflect.Type
	required := map[reflect.Type]bool{}
	for _, d := range h.viewed {
		was, seen := required[d.typ]
		if !seen {
			order = append(order, d.typ)
		}
		required[d.typ] = was || !d.optional
	}
	for _, t := range order {
		h.script.Views = append(h.script.Views, viewDecorator(t, !required[t]))
	}
}

func (h *fxHost) seal() error {
	h.provide(wire.Provider{Func: planOf})
	h.script.Invokes = []any{demandSealed}
	h.script.Diagnose = diagnoseClash
	return nil
}

// diagnoseClash explains a provider that Fx refused because another call offers
// the same handler. dig's own message names neither constructor.
func diagnoseClash(in batchesIn) error {
	if !in.All.clashInDig() {
		return nil
	}
	return problem.Join(in.All.problems()...)
}
