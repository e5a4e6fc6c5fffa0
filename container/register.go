package container

import (
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Two value groups carry everything from the calls, in whatever scope, to Seal. The first has the
// registrations, and needs no constructor of the user's to run. The second has the entries, and
// to ask for it constructs every handler, contributor and companion.

type registryIn struct {
	dig.In
	All registry `group:"fxweave.registrations"`
}

func newRegistry(in registryIn) registry { return in.All }

// register adds r to the registry. It comes before the call's other providers, so that
// r is there to explain why dig has rejected one of them.
func (r *registration) register(b backend) {
	b.provide(wire.Provider{Func: func() *registration { return r }, Group: "fxweave.registrations"})
	if len(r.mistakes) > 0 || len(r.rejected) > 0 {
		b.provide(reportMistakesFirst())
	}
}

// entry adds something that has been constructed to the inventory.
type entry func(*inventory)

// entryOut is how a provider returns an entry.
type entryOut struct {
	dig.Out
	Entry entry `group:"fxweave.entries"`
}

var entryOutType = reflect.TypeFor[entryOut]()

func entryResult(e entry) reflect.Value { return reflect.ValueOf(entryOut{Entry: e}) }

// collectorOf returns a provider, a func(t) entryOut, whose entry passes the t to add.
func collectorOf(t reflect.Type, add func(*inventory, any)) any {
	return makeFunc([]reflect.Type{t}, []reflect.Type{entryOutType}, func(args []reflect.Value) []reflect.Value {
		v := args[0].Interface()
		return []reflect.Value{entryResult(func(inv *inventory) { add(inv, v) })}
	})
}
