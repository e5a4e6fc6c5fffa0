package container

import (
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/internal/proxy"
)

// view returns what a handler gets in place of the dependency v: a view that
// makes its calls nested if v is a registered handler or a facade, and otherwise v.
func (all batches) view(v reflect.Value) reflect.Value {
	if view, isFacade := proxy.InjectedFacade(v.Interface()); isFacade {
		return reflect.ValueOf(view)
	}
	if d := all.offering(v.Type()); d != nil && d.method == nil && !v.IsNil() {
		return reflect.ValueOf(d.binding.Injected(v.Interface()))
	}
	return v
}

// viewDecorator returns a decorator that replaces t with its view.
func viewDecorator(t reflect.Type, optional bool) any {
	param := t
	if optional {
		param = paramOf(t, "optional", "true")
	}
	in := []reflect.Type{reflect.TypeFor[batches](), param}
	return makeFunc(in, []reflect.Type{t}, func(args []reflect.Value) []reflect.Value {
		v := args[1]
		if optional {
			v = v.Field(1)
		}
		return []reflect.Value{args[0].Interface().(batches).view(v)}
	})
}

// withViews returns constructor with each of its dependencies replaced by its view.
func withViews(constructor any, dependencies []dependency, lookUp func() (batches, error)) any {
	f := reflect.ValueOf(constructor)
	in := slices.Collect(f.Type().Ins())
	if f.Type().IsVariadic() { // dig leaves those out
		in = in[:len(in)-1]
	}
	out := append(slices.Collect(f.Type().Outs()), errorType) // dig takes any number of errors
	return makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		all, err := lookUp()
		if err != nil {
			results := make([]reflect.Value, len(out))
			for n, t := range out {
				results[n] = reflect.Zero(t)
			}
			results[len(out)-1] = reflect.ValueOf(err)
			return results
		}
		for _, d := range dependencies {
			arg := reflect.New(in[d.param]).Elem()
			arg.Set(args[d.param])
			slot := arg
			if d.field != nil {
				slot = arg.FieldByIndex(d.field)
			}
			slot.Set(all.view(slot))
			args[d.param] = arg
		}
		return append(f.Call(args), reflect.Zero(errorType))
	})
}
