package marker

import (
	"fmt"
	"reflect"
	"slices"
)

// Demander is tags.MustBeServedMarker.
type Demander interface{ MustBeServed() (fix string) }

const demandMethod = "MustBeServed"

// Demand is a marker that must be served.
type Demand struct {
	What, Fix string

	// ServedBy reports whether a contributor that has found the marker t has served this one.
	ServedBy func(t reflect.Type) bool
}

// Demands returns the markers that must be served: each embedded type that is a [Demander], and each
// method that returns one. standsFor gives the Demander that a method stands for by its name alone,
// so that a wrong signature is caught too, or else nil.
func (s *Set) Demands(standsFor func(method string) Demander) (demands []Demand) {
	if s == nil {
		return nil
	}
	demander := reflect.TypeFor[Demander]()
	var seen []string
	add := func(what string, d Demander, servedBy func(reflect.Type) bool) {
		if !slices.Contains(seen, what) {
			seen, demands = append(seen, what), append(demands, Demand{what, d.MustBeServed(), servedBy})
		}
	}
	var walk func(*node)
	walk = func(n *node) {
		if n.typ.Kind() != reflect.Interface && n.implements(demander) && n.promoter(demandMethod) == nil {
			add(n.typ.String(), n.as(demander).(Demander), func(t reflect.Type) bool {
				return t == n.typ || t.Kind() == reflect.Interface && t.NumMethod() > 0 && n.implements(t) && !n.inherits(t)
			})
		}
		for _, m := range n.embedded {
			walk(m)
		}
		if n.methods.NumMethod() == 0 || n.typ.Kind() == reflect.Struct && n.original != nil && n.methods.NumMethod() == 1 && n.hasNamed("Handle") {
			return // as most handlers, and methods are slow to list
		}
		for method := range n.methods.Methods() {
			d, what := standsFor(method.Name), fmt.Sprintf("a %s method", method.Name)
			if n.original == nil && n.takesArguments(method) { // if the handler has it too, it is met there
				continue
			}
			if d != nil && reflect.TypeOf(d).Size() == 0 { // a tag, which the method is the same as
				what = reflect.TypeOf(d).String()
			}
			if d == nil && method.Type.NumOut() == 1 && method.Type.NumIn() <= 1 {
				d = zeroDemander(method.Type.Out(0))
			}
			if d != nil {
				add(what, d, func(t reflect.Type) bool { _, ok := t.MethodByName(method.Name); return ok })
			}
		}
	}
	for _, root := range s.roots {
		walk(root)
	}
	return demands
}

// inherits reports whether n has the marker t from another marker that it embeds. To serve that
// one is not to serve n.
func (n *node) inherits(t reflect.Type) bool {
	return slices.ContainsFunc(n.embedded, func(m *node) bool {
		return m.implements(t) && (m.implements(reflect.TypeFor[Demander]()) || m.typ.PkgPath() != n.typ.PkgPath())
	})
}

// zeroDemander returns a value of t, or of what t points to, if that is a Demander.
func zeroDemander(t reflect.Type) Demander {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Interface || t.PkgPath() == "" || !reflect.PointerTo(t).Implements(reflect.TypeFor[Demander]()) {
		return nil
	}
	if n := newNode(t, reflect.Value{}, nil); n.promoter(demandMethod) != nil { // such as another handler, which embeds a tag
		return nil
	}
	return reflect.New(t).Interface().(Demander)
}
