package proxy

import (
	"context"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
)

// Binding is one instantiation of one kind of handler. It makes the proxies of that type.
type Binding struct {
	Kind            handler.Kind
	Message, Result reflect.Type

	// Interface is the handler package's interface, such as handler.Command[C]. A facade's method has none.
	Interface reflect.Type

	tag tag
}

// BindingOf takes a pointer to a tag of this package, such as (*QueryTag[Q, R])(nil).
func BindingOf(pointer any) Binding {
	b := Binding{tag: pointer.(tag)}
	kind, iface, _, untyped := b.tag.bind(nil)
	b.Kind, b.Interface = kind, reflect.TypeOf(iface).Elem()
	b.Message, b.Result = untyped.Types()
	return b
}

// TagsOf returns one binding for each distinct kind tag that t embeds.
func TagsOf(t reflect.Type) []Binding {
	var (
		found []Binding
		seen  []reflect.Type
		walk  func(reflect.Type)
	)
	walk = func(t reflect.Type) {
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t.Kind() != reflect.Struct || slices.Contains(seen, t) {
			return
		}
		seen = append(seen, t)
		for i := range t.NumField() {
			if field := t.Field(i); field.Anonymous {
				walk(field.Type)
			} else if isTag(field.Type) {
				found = append(found, BindingOf(reflect.Zero(reflect.PointerTo(field.Type)).Interface()))
			}
		}
	}
	walk(t)
	return found
}

func isTag(t reflect.Type) bool {
	return t.PkgPath() == reflect.TypeFor[Binding]().PkgPath() && reflect.PointerTo(t).Implements(reflect.TypeFor[tag]())
}

// Fits reports whether a type has the Handle method that the tag calls for.
func (b Binding) Fits(t reflect.Type) bool { return t.Implements(b.Interface) }

// In the methods below, h is a handler that fits, or a *Proxy.

// New returns an unsealed proxy for h, which may also be nil.
func (b Binding) New(h any) *Proxy {
	tooEarly := refusing("fxweave: %T was called before its interceptors were in place: "+TooEarly, h)
	if inner, ok := h.(*Proxy); ok {
		p := newProxy(inner.untyped, tooEarly)
		p.untyped.Target, p.target = inner.forward, h
		return p
	}
	_, _, typedProxy, untyped := b.tag.bind(h)
	p := newProxy(untyped, tooEarly)
	p.target, p.handler = h, typedProxy
	reflect.ValueOf(typedProxy).Elem().Field(0).Set(reflect.ValueOf(p)) // its only field
	return p
}

// Injected returns a view of h. That is never sealed: it passes each call on to h.
func (b Binding) Injected(h any) any {
	view, inner := b.New(h), b.ProxyFor(h)
	view.run.Store(new(injected(inner.Run)))
	view.direct.Store(injectedOpener(inner))
	return view.handler
}

// ProxyFor returns the proxy of h, or one that adds nothing to h if that is the user's own decorator.
func (b Binding) ProxyFor(h any) *Proxy {
	if p := Of(h); p != nil {
		return p
	}
	_, _, _, untyped := b.tag.bind(h)
	p := newProxy(untyped, unwrapped(untyped))
	if untyped.Stream {
		p.direct.Store(new(b.openerOf(h)))
	}
	return p
}

// openerOf uses reflection, so that the streams which nobody decorates need no code for it.
func (b Binding) openerOf(h any) opener {
	handle := reflect.ValueOf(h).MethodByName("Handle")
	return func(ctx context.Context, message any) any {
		m := reflect.Zero(b.Message)
		if message != nil {
			m = reflect.ValueOf(message)
		}
		return handle.Call([]reflect.Value{reflect.ValueOf(&ctx).Elem(), m})[0].Interface()
	}
}
