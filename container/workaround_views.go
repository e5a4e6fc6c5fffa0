package container

import (
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Need: a handler, contributor or companion that takes a handler must get a view of it, which marks
// each call as nested even if the context was dropped. All other consumers get the proxy itself.
// dig has one value for each type.

// view returns the view of v if v is a handler or a facade, and otherwise v.
func (all registry) view(v reflect.Value) reflect.Value {
	if view, isFacade := proxy.InjectedFacade(v.Interface()); isFacade {
		return reflect.ValueOf(view)
	}
	if d := all.handlerFor(v.Type()); d != nil && d.method == nil && !v.IsNil() {
		return reflect.ValueOf(d.binding.Injected(v.Interface()))
	}
	return v
}

// provideWithViews, for Fx, puts the constructor in a child module, where decorators swap its
// parameters for their views. A wrapper would lose the constructor's name in Fx's log.
//
// Relies on: a constructor in a child module gets that module's decorated values, and its
// result is still public.
//
// Pinned by: TestFxDecoratesForAChildModuleOnly.
func (b *fxBackend) provideWithViews(p wire.Provider, params []parameter) {
	b.script.ChildProviders = append(b.script.ChildProviders, p)
	b.viewed = append(b.viewed, params...)
}

// viewDecorators returns one decorator for each type. A type is optional only if it is so everywhere.
func viewDecorators(params []parameter) (decorators []any) {
	var order []reflect.Type
	required := map[reflect.Type]bool{}
	for _, p := range params {
		was, seen := required[p.typ]
		if !seen {
			order = append(order, p.typ)
		}
		required[p.typ] = was || !p.optional
	}
	for _, t := range order {
		decorators = append(decorators, viewDecorator(t, !required[t]))
	}
	return decorators
}

// viewDecorator returns a func(registry, t) t.
func viewDecorator(t reflect.Type, optional bool) any {
	param := t
	if optional {
		param = paramOf(t, "optional", "true")
	}
	in := []reflect.Type{reflect.TypeFor[registry](), param}
	return makeFunc(in, []reflect.Type{t}, func(args []reflect.Value) []reflect.Value {
		v := args[1]
		if optional {
			v = v.Field(1)
		}
		return []reflect.Value{args[0].Interface().(registry).view(v)}
	})
}

// provideWithViews, for dig, wraps the constructor. A child scope would not do: dig sees cycles
// that are not there in a scope that is made after a provider has come to depend on a value group.
// Users make scopes too, so the wrapper does not take the registry, a group, but invokes for it.
//
// Relies on: a constructor may call Invoke, and dig.LocationForPC names the original in errors.
//
// Pinned by: TestDigInvokesFromAConstructor, TestDigReportsAProviderAtItsLocation, TestDigSeesAFalseCycleInALateScope.
func (b *digBackend) provideWithViews(p wire.Provider, params []parameter) {
	f := reflect.ValueOf(p.Func)
	in := slices.Collect(f.Type().Ins())
	if f.Type().IsVariadic() { // dig passes nothing for that parameter
		in = in[:len(in)-1]
	}
	out := append(slices.Collect(f.Type().Outs()), errorType) // dig takes any number of errors
	p.Origin = f.Pointer()
	p.Func = makeFunc(in, out, func(args []reflect.Value) []reflect.Value {
		if err := b.c.Invoke(func(in registryIn) { in.All.swapForViews(args, params) }); err != nil {
			results := make([]reflect.Value, len(out))
			for n, t := range out {
				results[n] = reflect.Zero(t)
			}
			results[len(out)-1] = reflect.ValueOf(err)
			return results
		}
		return append(f.Call(args), reflect.Zero(errorType))
	})
	b.provide(p)
}

func (all registry) swapForViews(args []reflect.Value, params []parameter) {
	for _, p := range params {
		arg := reflect.New(args[p.arg].Type()).Elem() // a copy that can be set
		arg.Set(args[p.arg])
		slot := arg
		if p.field != nil {
			slot = arg.FieldByIndex(p.field)
		}
		slot.Set(all.view(slot))
		args[p.arg] = arg
	}
}
