package container

import (
	"reflect"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// registerIfProvided wires a facade that may be absent. provided is a probe, whose answer n is for it.
// The providers are, in effect:
//
//	func() *lateFacade
//	func(provided) (gate, error)                        // fails with the fix if I is not provided
//	func(I) *original                                   // only the decorator asks, so this I is undecorated
//	decorator: func(*lateFacade, gate, provided, *original) (I, error)
//	func(I) forced                                      // unless it is lazy
//	func(*lateFacade, provided, optional forced) entryOut
//
// The decorator does not take I itself, since dig would find that missing before the gate could say why.
// With Optional there is no gate, and the original is optional.
func (d Decoration) registerIfProvided(b backend, provided reflect.Type, n int) {
	type (
		gate     struct{}
		original struct{ value any }
		forced   struct{}
	)
	t, name := d.iface.typ, uniqueName(&d)
	provide := func(f any) { b.provide(wire.Provider{Name: name, Func: f}) }
	named := func(t reflect.Type) field { return field{t, "name", name} }
	state := named(reflect.TypeFor[*lateFacade]())
	stateIn := func(args []reflect.Value) *lateFacade { return args[0].Field(1).Interface().(*lateFacade) }
	provide(func() *lateFacade { return &lateFacade{Decoration: &d} })

	provide(makeFunc([]reflect.Type{t}, []reflect.Type{reflect.TypeFor[*original]()}, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(&original{args[0].Interface()})}
	}))
	in := []reflect.Type{structOf(inType, state), provided, optionalsOf(reflect.TypeFor[*original](), name)}
	if !d.optional {
		provide(makeFunc([]reflect.Type{provided}, []reflect.Type{reflect.TypeFor[gate](), errorType}, func(args []reflect.Value) []reflect.Value {
			var err error
			if !probed(args[0])[n] {
				err = d.errUnprovided()
			}
			return []reflect.Value{reflect.ValueOf(gate{}), errorValue(err)}
		}))
		in = []reflect.Type{structOf(inType, state, named(reflect.TypeFor[gate]())), provided, structOf(inType, named(reflect.TypeFor[*original]()))}
	}
	b.decorate(makeFunc(in, []reflect.Type{t, errorType}, func(args []reflect.Value) []reflect.Value {
		var target any
		if found := args[2].Field(1).Interface().(*original); found != nil {
			target = found.value
		} else if probed(args[1])[n] {
			stateIn(args).warnOfMissingDependency()
		}
		woven, err := stateIn(args).construct(target)
		if woven == nil {
			return []reflect.Value{reflect.Zero(t), errorValue(err)}
		}
		return []reflect.Value{reflect.ValueOf(woven), errorValue(err)}
	}), t)

	in = []reflect.Type{structOf(inType, state), provided}
	if !d.lazy {
		provide(makeFunc([]reflect.Type{t}, []reflect.Type{reflect.TypeFor[forced]()}, func([]reflect.Value) []reflect.Value {
			return []reflect.Value{reflect.ValueOf(forced{})}
		}))
		in = append(in, optionalsOf(reflect.TypeFor[forced](), name))
	}
	b.provide(wire.Provider{Func: makeFunc(in, []reflect.Type{entryOutType}, func(args []reflect.Value) []reflect.Value {
		f, isProvided := stateIn(args), probed(args[1])[n]
		return []reflect.Value{entryResult(func(inv *inventory) { f.enter(inv, isProvided) })}
	})})
}
