package container

import (
	"errors"
	"reflect"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: a decorator reaches only its own scope. Consumers outside would get the handler with no
// interceptors, so Decorate must know where it stands. Neither Fx nor dig says.

// checkPlacement, for Fx, requires the top level. It feeds one value group from a public provider
// and then from a private one, and sees which runs first.
//
// Relies on: a public provider lives in the root scope, and dig calls the providers of a group
// scope by scope, nearest first. So the public one is first only if both are in the root.
//
// Pinned by: TestFxCallsTheNearestProviderOfAGroupFirst.
func (b *fxBackend) checkPlacement(decorations []Decoration) {
	type callOrder struct{ privateRan, publicWasFirst bool }
	name := uniqueName(&decorations[0])
	orderParam := paramOf(reflect.TypeFor[*callOrder](), "name", name)
	orderIn := func(args []reflect.Value) *callOrder { return args[0].Field(1).Interface().(*callOrder) }
	feeder := func(note func(*callOrder)) any {
		return makeFunc([]reflect.Type{orderParam}, []reflect.Type{reflect.TypeFor[bool]()}, func(args []reflect.Value) []reflect.Value {
			note(orderIn(args))
			return []reflect.Value{reflect.ValueOf(true)}
		})
	}
	b.provide(wire.Provider{Func: func() *callOrder { return new(callOrder) }, Name: name})
	b.provide(wire.Provider{Func: feeder(func(o *callOrder) { o.publicWasFirst = !o.privateRan }), Group: name})
	b.provide(wire.Provider{Func: feeder(func(o *callOrder) { o.privateRan = true }), Group: name, Private: true})

	in := []reflect.Type{orderParam, paramOf(reflect.TypeFor[[]bool](), "group", name)}
	b.provide(wire.Provider{Func: makeFunc(in, []reflect.Type{entryOutType}, func(args []reflect.Value) []reflect.Value {
		atTopLevel := orderIn(args).publicWasFirst
		return []reflect.Value{entryResult(func(inv *inventory) {
			for _, d := range decorations {
				if !atTopLevel {
					inv.report(d.errMisplaced())
				}
			}
		})}
	})})
}

// checkPlacement, for dig, requires the container, or the scope that provides the interface. While
// sealing, it tries to provide the interface once more. If dig accepts that, sealing fails anyway.
//
// Relies on: dig rejects a second provider of a type in the same scope, and only there.
//
// Pinned by: TestDigRejectsASecondProviderInOneScopeOnly.
func (b *digBackend) checkPlacement(decorations []Decoration) {
	if !b.private() {
		return
	}
	for _, d := range decorations {
		second := makeFunc(nil, []reflect.Type{d.iface.typ, errorType}, func([]reflect.Value) []reflect.Value {
			return []reflect.Value{reflect.Zero(d.iface.typ), reflect.ValueOf(errors.New("fxweave: start-up has failed"))}
		})
		b.provide(wire.Provider{Func: func() entryOut {
			providedHere := b.c.Provide(second) != nil
			return entryOut{Entry: func(inv *inventory) {
				if !providedHere {
					inv.report(d.errMisplaced())
				}
			}}
		}})
	}
}
