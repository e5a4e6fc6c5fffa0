package container

import (
	"reflect"

	"go.uber.org/dig"

	"github.com/fxweave/fxweave/internal/wiring/problem"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: dig stops at the first missing type, which is often only the effect of a mistake that we
// could name. So prechecks run first. They ask for the same things as optional, and fail with the cause.
//
// Relies on: dig resolves the fields of a dig.In struct in order, and leaves an optional field
// zero if a dependency of it, at any depth, is missing.
//
// Pinned by: TestDigResolvesFieldsInOrder, TestDigLeavesAnOptionalFieldZero.

// precheck is the empty result of such a provider. sealIn asks for all of them.
type precheck struct{}

const prechecks = "fxweave.prechecks"

// reportMistakesFirst is for a call that has kept a constructor from dig. If the inventory can be
// constructed all the same, it does nothing, and seal reports the mistake along with all the others.
func reportMistakesFirst() wire.Provider {
	return wire.Provider{Func: reportMistakes, Group: prechecks}
}

type mistakesIn struct {
	dig.In
	Registry  registry
	Inventory *inventory `optional:"true"`
}

func reportMistakes(in mistakesIn) (precheck, error) {
	if in.Inventory != nil {
		return precheck{}, nil
	}
	return precheck{}, in.Registry.check()
}

// reportMissingFirst is for a call whose constructors take handlers from elsewhere.
func reportMissingFirst(required []requirement) wire.Provider {
	fields := make([]field, len(required))
	for n, req := range required {
		fields[n] = field{req.typ, "optional", "true"}
	}
	in := []reflect.Type{reflect.TypeFor[registry](), structOf(inType, fields...)}
	out := []reflect.Type{reflect.TypeFor[precheck](), errorType}
	return wire.Provider{Group: prechecks, Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		all := args[0].Interface().(registry)
		var errs []error
		for n, req := range required {
			if v := args[1].Field(n + 1); v.IsZero() && v.Kind() != reflect.Struct { // a zero struct may be the real value
				errs = append(errs, all.explainMissing(req))
			}
		}
		err := problem.Join(errs...)
		if err != nil { // a handler may be missing because of another mistake
			err = problem.Join(err, all.check())
		}
		return []reflect.Value{reflect.Zero(out[0]), errorValue(err)}
	})}
}
