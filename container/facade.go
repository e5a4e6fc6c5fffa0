package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Facade is for generated code. It decorates I with the proxy that build makes, and makes each of its methods a
// handler.
//
// build is called several times, once with a nil target, and must only pass its methods
// to package facade.
func Facade[I any](build func(w *facade.Weaver, target I) I) Decoration {
	return facadeOf((*I)(nil), wire.Caller(), func(w *proxy.Weaver, target any) any {
		typed, _ := target.(I)
		return build((*facade.Weaver)(w), typed)
	})
}

func facadeOf(iface any, source handler.Source, build func(w *proxy.Weaver, target any) any) Decoration {
	t := reflect.TypeOf(iface).Elem()
	whole := &declaration{typ: t, providedAs: t, source: source, decorated: true}
	weave := func(target any) (any, []proxy.Method) {
		woven, methods := proxy.Weave(func(w *proxy.Weaver) any { return build(w, target) })
		for n := range methods {
			methods[n].Target = target
		}
		return woven, methods
	}
	d := Decoration{iface: whole, facade: true, weave: weave}
	_, methods := weave(nil) // only to list the methods
	for _, m := range methods {
		method := *whole
		method.binding, method.method = m.Binding, &m.Signature
		d.methods = append(d.methods, &method)
	}
	d.decorator = decoratorOf(t, func(target any) any {
		woven, _ := weave(target)
		return woven
	})
	d.collector = collectorOf(t, func(inv *inventory, woven any) {
		methods, isFacade := proxy.MethodsOf(woven)
		if !isFacade {
			inv.report(errNotWrapped(whole))
		}
		for n, m := range methods {
			if value.IsNil(m.Target) {
				inv.report(fmt.Errorf("the implementation of %v is nil: return one, or an error", whole))
				return
			}
			inv.add(&instance{declaration: d.methods[n], proxy: m.Proxy, description: describeMethod(d.methods[n], m.Target)})
		}
	})
	return d
}

func describeMethod(d *declaration, implementation any) *handler.Description {
	m := d.method
	description := handler.Describe(implementation, m.Kind, m.Message, m.Result, m.Tags...)
	description.Name, description.Method, description.NoError = d.typ.String()+"."+m.Name, m.Name, m.NoError
	description.Facade = true
	if m.Stream {
		description.Returns = handler.ReturnsStream
	}
	return description
}
