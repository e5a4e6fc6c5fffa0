package proxy

import (
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/signature"
)

// Binding is one instantiation of one kind of handler. It makes the proxies of that type.
type Binding struct {
	Kind            handler.Kind
	Message, Result reflect.Type

	// Interface is the handler package's interface, such as handler.Command[C].
	Interface reflect.Type

	typed, listeners reflect.Type // structs; listeners is nil unless it is an event
}

// BindingOf takes a pointer to a tag of this package, such as (*QueryTag[Q, R])(nil).
func BindingOf(tag any) Binding {
	b, _ := bindingOf(reflect.TypeOf(tag).Elem())
	return b
}

func bindingOf(tag reflect.Type) (b Binding, isTag bool) {
	if tag.PkgPath() != reflect.TypeFor[Binding]().PkgPath() {
		return b, false
	}
	switch name, _, _ := strings.Cut(tag.Name(), "["); name {
	case "CommandTag":
		b.Kind = handler.KindCommand
	case "ResultCommandTag":
		b.Kind = handler.KindResultCommand
	case "QueryTag":
		b.Kind = handler.KindQuery
	case "StreamTag":
		b.Kind = handler.KindStream
	case "EventTag":
		b.Kind, b.listeners = handler.KindEvent, tag.Field(2).Type.Elem().Elem()
	default:
		return b, false
	}
	b.Interface, b.typed = tag.Field(0).Type.Elem(), tag.Field(1).Type.Elem().Elem()
	b.Message, b.Result = signature.Of(b.Interface)
	return b, true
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
		if b, isTag := bindingOf(t); isTag {
			found = append(found, b)
			return
		}
		for i := range t.NumField() {
			if field := t.Field(i); field.Anonymous {
				walk(field.Type)
			}
		}
	}
	walk(t)
	return found
}

// Fits reports whether a type has the Handle method that the tag calls for.
func (b Binding) Fits(t reflect.Type) bool { return t.Implements(b.Interface) }

// New returns an unsealed proxy for h, which must fit or be nil.
func (b Binding) New(h any) *Proxy {
	v := reflect.New(b.typed)
	p := &Proxy{typed: v.Interface().(typed), target: h}
	if h != nil {
		v.Elem().Field(nextField).Set(reflect.ValueOf(h))
	}
	v.Elem().Field(proxyField).Set(reflect.ValueOf(p))
	return p
}

// Late returns a proxy that has no handler until [Proxy.Bind], and until then fails with tooEarly's error.
func (b Binding) Late(tooEarly func() error) *Proxy {
	p := b.New(nil)
	p.tooEarly = tooEarly
	return p
}

// Injected returns what one handler receives of another. h is a proxy's Handler, or what the user
// has put in its place. So the result marks the context, and leaves it to the proxy to pick the chain.
func (b Binding) Injected(h any) any {
	p := b.New(h)
	p.injected = true
	return p.typed
}

// Untyped returns h.Handle as a function whose message has the type any.
func (b Binding) Untyped(h any) any { return b.New(h).typed.untyped() }

// Listener is one handler of an event.
type Listener struct {
	Name    string
	Handler any
}

// Gather returns one handler that calls all the listeners of an event, in order.
func (b Binding) Gather(listeners []Listener) any {
	all := reflect.New(b.listeners)
	handlers, names := all.Elem().Field(0), all.Elem().Field(1)
	for _, l := range listeners {
		handlers.Set(reflect.Append(handlers, reflect.ValueOf(l.Handler)))
		names.Set(reflect.Append(names, reflect.ValueOf(l.Name)))
	}
	return all.Interface()
}
