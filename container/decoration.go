package container

import (
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/call/proxy"
	"github.com/fxweave/fxweave/internal/wiring/wire"
)

// Decoration names an interface of the application whose value is to be wrapped
// as a handler, or as a facade. Markers are read from the value behind the interface.
type Decoration struct {
	iface     *declaration // the interface, which is the handler unless it is a facade
	facade    bool
	methods   []*declaration // the handlers of a facade
	weave     func(target any) (woven any, _ []proxy.Method)
	decorator any // a func(I) I that puts the proxy in front
	collector any // a func(I) entryOut that takes the decorated value into the inventory
	local     bool

	mayBeAbsent, lazy, optional bool // see IfProvided, IfUsed and Optional
}

// Command decorates I, whose only method is Handle(context.Context, C) error.
// The compiler infers C:
//
//	container.Command[orders.Placer]()
func Command[I handler.Command[C], C any]() Decoration {
	return decorationOf((*I)(nil), (*proxy.CommandTag[C])(nil), wire.Caller())
}

// ResultCommand decorates I, whose only method is Handle(context.Context, C) (R, error).
func ResultCommand[I handler.ResultCommand[C, R], C, R any]() Decoration {
	return decorationOf((*I)(nil), (*proxy.ResultCommandTag[C, R])(nil), wire.Caller())
}

// Query decorates I, whose only method is Handle(context.Context, Q) (R, error).
func Query[I handler.Query[Q, R], Q, R any]() Decoration {
	return decorationOf((*I)(nil), (*proxy.QueryTag[Q, R])(nil), wire.Caller())
}

// Event decorates I, whose only method is Handle(context.Context, E) error. The
// handler also becomes a listener of E on the bus.
func Event[I handler.Event[E], E any]() Decoration {
	return decorationOf((*I)(nil), (*proxy.EventTag[E])(nil), wire.Caller())
}

// Stream decorates I, whose only method is Handle(context.Context, Q) iter.Seq2[T, error].
func Stream[I handler.Stream[Q, T], Q, T any]() Decoration {
	return decorationOf((*I)(nil), (*proxy.StreamTag[Q, T])(nil), wire.Caller())
}

// Local allows the decoration inside a submodule, where it reaches only the
// consumers in that module. Use it for a handler provided with fx.Private,
// which has no others.
func (d Decoration) Local() Decoration {
	d.local = true
	return d
}

// IfProvided is for generated code. It makes a facade fit an application that was written without it. If nothing
// provides the interface, it is not in the plan. A nil implementation stays nil. A call that comes before the plan is
// made, as from a constructor, reaches the implementation with no interceptors and logs a warning, unless the method
// has requirements.
func (d Decoration) IfProvided() Decoration {
	d.mayBeAbsent = true
	return d
}

// IfUsed is for generated code. It is [Decoration.IfProvided], and leaves it to the application whether and when the
// implementation is constructed. The plan may then be made without it. If it turns out to have a marker, or to match
// a pointcut, that would have changed the plan, its construction fails. With dig, do not repeat an Invoke in which
// the construction has failed: dig would then skip the proxy.
func (d Decoration) IfUsed() Decoration {
	d.mayBeAbsent, d.lazy = true, true
	return d
}

// Optional is for generated code. It is [Decoration.IfProvided] for an interface that a consumer takes as optional.
// If it cannot be constructed for want of a provider, all consumers get nil, even one that requires it. That logs a
// warning if the interface is provided, and what it depends on is not.
func (d Decoration) Optional() Decoration {
	d.mayBeAbsent, d.optional = true, true
	return d
}

// decorationOf takes a pointer to the interface, and one to a tag for [proxy.BindingOf].
// It has no type parameters, so that it is compiled once and not for each handler.
func decorationOf(iface, tag any, source handler.Source) Decoration {
	t, binding := reflect.TypeOf(iface).Elem(), proxy.BindingOf(tag)
	d := &declaration{binding: binding, typ: t, providedAs: t, source: source, decorated: true}
	return Decoration{
		iface:     d,
		decorator: decoratorOf(t, func(h any) any { return binding.New(h).Handler() }),
		collector: collectorOf(t, func(inv *inventory, decorated any) {
			if p := proxy.Of(decorated); p != nil {
				inv.addHandler(d, p, 0)
			} else {
				inv.report(errNotWrapped(d))
			}
		}),
	}
}

func (d Decoration) handlers() []*declaration {
	if d.facade {
		return d.methods
	}
	return []*declaration{d.iface}
}

// decoratorOf returns wrap as a func(t) t.
func decoratorOf(t reflect.Type, wrap func(any) any) any {
	return makeFunc([]reflect.Type{t}, []reflect.Type{t}, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(wrap(args[0].Interface()))}
	})
}
