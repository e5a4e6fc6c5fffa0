package container

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/problem"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/wire"
)

// want is a constructor's need for a handler that its own batch does not offer.
type want struct {
	typ reflect.Type
	by  handler.Source
}

func (b *batch) wants(constructors []*constructor) (all []want) {
	add := func(t reflect.Type, c *constructor) {
		if b.offers[t] == nil && !slices.ContainsFunc(all, func(w want) bool { return w.typ == t }) {
			all = append(all, want{t, c.source})
		}
	}
	concrete := map[reflect.Type]bool{}
	for _, c := range constructors {
		for _, d := range c.dependencies {
			if !d.optional && d.typ.PkgPath() == reflect.TypeFor[handler.Kind]().PkgPath() {
				add(d.typ, c)
			}
		}
		if c.role == plainRole { // it may never be needed
			continue
		}
		for t := range reflect.TypeOf(c.Func).Ins() {
			if _, seen := concrete[t]; !seen {
				concrete[t] = len(proxy.TagsOf(t)) > 0
			}
			if concrete[t] {
				add(t, c)
			}
		}
	}
	return all
}

// explainWants returns a provider that runs ahead of the handlers, and says why a handler that
// one of them needs is not there. dig would say only that the type is missing.
func explainWants(wants []want) wire.Provider {
	fields := make([]field, len(wants))
	for n, w := range wants {
		fields[n] = field{w.typ, "optional", "true"}
	}
	in, out := []reflect.Type{reflect.TypeFor[batches](), structOf(inType, fields...)}, []reflect.Type{reflect.TypeFor[refusal](), errorType}
	return wire.Provider{Group: refusals, Func: makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		all := args[0].Interface().(batches)
		var errs []error
		for n, w := range wants {
			if absent := args[1].Field(n + 1); absent.IsZero() && absent.Kind() != reflect.Struct {
				errs = append(errs, all.explain(w))
			}
		}
		err := problem.Join(errs...)
		if err != nil { // a handler may be absent because of another mistake
			err = problem.Join(err, problem.Join(all.problems()...))
		}
		return []reflect.Value{reflect.Zero(out[0]), reflect.ValueOf(&err).Elem()}
	})}
}

// explain returns nil where the handler is offered, or has been reported.
func (all batches) explain(w want) error {
	if all.offering(w.typ) != nil {
		return nil // it lacks something itself, which dig will name
	}
	message, _, _ := handleMethod(w.typ)
	for _, b := range all {
		if slices.Contains(b.withheld, message) {
			return nil
		}
	}
	for _, d := range all.handlers() {
		switch {
		case d.binding.Message != message:
		case d.offered == nil:
			return fmt.Errorf("%v: missing type: %v: %v is a listener, which cannot be injected: take the *bus.Bus, and call bus.Publish", w.by, w.typ, d)
		default:
			return fmt.Errorf("%v: missing type: %v: %v is offered only as a %v: ask for that", w.by, w.typ, d, d.offered)
		}
	}
	return fmt.Errorf("%v: missing type: %v: give the constructor of its handler to fxweave.Provide or container.Provide; "+
		"if you provide it yourself, a dependency of it is missing", w.by, w.typ)
}
