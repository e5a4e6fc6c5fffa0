package container

import (
	"reflect"

	"github.com/fxweave/fxweave/internal/wiring/problem"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// registerDecorations gives dig, for each interface, a decorator that puts the proxy in
// front, and a provider that takes the decorated value into the inventory.
func registerDecorations(b backend, reg *registration, all []Decoration) {
	reg.rejectConflicts() // only to note them: the loop below skips what dig would reject
	reg.register(b)

	var decorations, global []Decoration
	var types []reflect.Type
	done := map[reflect.Type]bool{}
	for _, d := range all {
		if done[d.iface.typ] { // a duplicate, which Seal reports
			continue
		}
		done[d.iface.typ] = true
		decorations, types = append(decorations, d), append(types, d.iface.typ)
		if !d.local {
			global = append(global, d)
		}
	}
	if len(decorations) == 0 {
		return
	}
	reg.decorates = true
	provided := probe(b, types...)
	for n, d := range decorations {
		if d.mayBeAbsent {
			d.registerIfProvided(b, provided, n)
			continue
		}
		b.decorate(d.decorator, d.iface.typ)
		b.provide(wire.Provider{Func: d.collector})
	}
	b.provide(reportUnprovidedFirst(decorations, provided))
	if len(global) > 0 {
		b.checkPlacement(global)
	}
}

// reportUnprovidedFirst is a precheck; see workaround_errors.go.
func reportUnprovidedFirst(decorations []Decoration, provided reflect.Type) wire.Provider {
	out := []reflect.Type{reflect.TypeFor[precheck](), errorType}
	return wire.Provider{Group: prechecks, Func: makeFunc([]reflect.Type{provided}, out, func(args []reflect.Value) []reflect.Value {
		var errs []error
		for n, d := range decorations {
			if !d.mayBeAbsent && !probed(args[0])[n] {
				errs = append(errs, d.errUnprovided())
			}
		}
		return []reflect.Value{reflect.Zero(out[0]), errorValue(problem.Join(errs...))}
	})}
}
