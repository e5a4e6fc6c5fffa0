package container

import (
	"reflect"
	"strconv"

	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: to know whether a type is provided. dig does not say, and asking for the type would construct it.
//
// Relies on: dig checks that all the parameters of a provider are provided before it constructs the
// first, then constructs them in order, and leaves an optional field zero if that meets a missing type.
//
// Pinned by: TestDigChecksAllParametersBeforeConstructingOne, TestDigLeavesAnOptionalFieldZero.

// probe returns a parameter, for another provider, whose field 1 is a []bool. That tells for each of
// types whether it is provided. It asks for an optional attempt for each, whose provider is, in effect:
//
//	func(_ started, _ blocker, _ T) attempt
//
// Constructing started notes that dig's check has passed. Constructing blocker always fails.
func probe(b backend, types ...reflect.Type) (param reflect.Type) {
	type (
		answers       []bool
		started       struct{}
		blocker       struct{}
		attempt       struct{}
		neverProvided struct{}
	)
	name := uniqueName(&types)
	provide := func(name string, f any) { b.provide(wire.Provider{Name: name, Func: f}) }
	provide(name, func() answers { return make(answers, len(types)) })
	provide(name, func(neverProvided) blocker { return blocker{} })

	answersParam := paramOf(reflect.TypeFor[answers](), "name", name)
	var attempts []string
	for n, t := range types {
		own := name + "." + strconv.Itoa(n)
		provide(own, makeFunc([]reflect.Type{answersParam}, []reflect.Type{reflect.TypeFor[started]()}, func(args []reflect.Value) []reflect.Value {
			args[0].Field(1).Index(n).SetBool(true)
			return []reflect.Value{reflect.ValueOf(started{})}
		}))
		in := []reflect.Type{structOf(inType, field{reflect.TypeFor[started](), "name", own}, field{reflect.TypeFor[blocker](), "name", name}), t}
		provide(own, makeFunc(in, []reflect.Type{reflect.TypeFor[attempt]()}, nil)) // never called
		attempts = append(attempts, own)
	}
	result := reflect.TypeFor[[]bool]()
	in := []reflect.Type{optionalsOf(reflect.TypeFor[attempt](), attempts...), answersParam}
	provide(name, makeFunc(in, []reflect.Type{result}, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{args[1].Field(1).Convert(result)}
	}))
	return paramOf(result, "name", name)
}

// probed reads the argument for the parameter that probe has returned.
func probed(arg reflect.Value) []bool { return arg.Field(1).Interface().([]bool) }
