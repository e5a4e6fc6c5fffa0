package container

import (
	"reflect"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// registerDecorations gives dig, for each interface, a decorator that puts the proxy in
// front, and a provider that takes the decorated value into the inventory.
func registerDecorations(b backend, reg *registration, decorations []Decoration) {
	reg.rejectConflicts() // only to note them: the loop below skips what dig would reject
	reg.register(b)

	var global []Decoration
	done := map[reflect.Type]bool{}
	for _, d := range decorations {
		if done[d.iface.typ] { // a duplicate, which Seal reports
			continue
		}
		done[d.iface.typ] = true
		b.decorate(d.decorator)
		b.provide(wire.Provider{Func: d.collector})
		if !d.local {
			global = append(global, d)
		}
	}
	if len(global) > 0 {
		b.checkPlacement(global)
	}
}
