package container

import (
	"fmt"
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/proxy"
	"github.com/fxweave/fxweave/internal/wire"
)

// Decoration names an interface of the application whose value is to be wrapped
// as a handler, or as a facade. Markers are read from the value behind the interface.
type Decoration struct {
	handler   *declaration
	facade    bool
	methods   []*declaration // of a facade, for which handler is only the interface
	decorator any            // func(I) I
	enrolment any            // func(I) membersOut
	local     bool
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

// decorationOf takes a pointer to the interface, and one to a tag for [proxy.BindingOf].
func decorationOf(iface, tag any, source handler.Source) Decoration {
	t, binding := reflect.TypeOf(iface).Elem(), proxy.BindingOf(tag)
	d := &declaration{binding: binding, typ: t, offered: t, source: source, decorated: true}
	return Decoration{
		handler:   d,
		decorator: decoratorOf(t, func(h any) any { return binding.New(h).Handler() }),
		enrolment: enrolmentOf(t, func(h any) membersOut {
			if p := proxy.Of(h); p != nil {
				return enrolled(member{handler: d, proxy: p})
			}
			return passedOver(d)
		}),
	}
}

// decoratorOf returns wrap as a func(t) t.
func decoratorOf(t reflect.Type, wrap func(any) any) any {
	return makeFunc([]reflect.Type{t}, []reflect.Type{t}, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(wrap(args[0].Interface()))}
	})
}

// enrolmentOf returns enrol as a func(t) membersOut.
func enrolmentOf(t reflect.Type, enrol func(any) membersOut) any {
	return makeFunc([]reflect.Type{t}, []reflect.Type{membersOutType}, func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(enrol(args[0].Interface()))}
	})
}

// passedOver reports a decorator that dig has left out, because it has failed once.
func passedOver(d *declaration) membersOut {
	return enrolled(member{problem: fmt.Errorf("%v was not wrapped, because a dependency of it is missing: "+
		"remove the optional tag from the field that asks for it, and dig will name that dependency", d)})
}

func decorate(h host, decorations []Decoration) *batch {
	b := new(batch)
	var valid []Decoration
	for _, d := range decorations {
		if err := d.check(h.site()); err != nil {
			b.mistakes = append(b.mistakes, err)
			continue
		}
		if (d.facade || d.handler.binding.Kind == handler.KindEvent) && b.offers[d.handler.offered] != nil {
			b.mistakes = append(b.mistakes, fmt.Errorf("%v is decorated twice: remove one", d.handler))
			continue
		}
		if !d.facade {
			b.declare(d.handler)
		}
		for _, method := range d.methods {
			b.declare(method)
		}
		valid = append(valid, d)
	}
	b.withhold()
	b.register(h)

	var guarded []Decoration
	done := map[reflect.Type]bool{}
	for _, d := range valid {
		if done[d.handler.offered] { // already reported
			continue
		}
		done[d.handler.offered] = true
		h.decorate(d.decorator)
		h.provide(wire.Provider{Func: d.enrolment})
		if !d.local {
			guarded = append(guarded, d)
		}
	}
	if len(guarded) > 0 {
		h.guard(guarded)
	}
	return b
}

func (d Decoration) check(site handler.Source) error {
	switch {
	case d.handler == nil:
		return fmt.Errorf("a Decoration given to Decorate in %v is empty: make one with container.Command, container.Query and so on", site)
	case d.handler.typ.Kind() != reflect.Interface:
		return fmt.Errorf("%v is not an interface, so no proxy can take its place: "+
			"provide the handler as an interface, or embed a kind tag and use Provide", d.handler)
	case !d.facade && d.handler.typ.NumMethod() != 1:
		return fmt.Errorf("%v has methods besides Handle, which a proxy would lack: "+
			"decorate an interface that has Handle alone and keep markers on the implementation, or generate a facade", d.handler)
	}
	return nil
}

func (d Decoration) misplaced() error {
	return fmt.Errorf("%v is decorated inside a submodule or scope, so consumers outside it would get the handler unwrapped: "+
		"move Decorate to the top level, or if the handler is private to that module, add .Local()", d.handler)
}
