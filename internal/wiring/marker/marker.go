// Package marker reads the markers of a handler: the interfaces that it implements, and the structs
// that it embeds.
//
// A type assertion is not enough. Go drops a method that two embedded types both have, and leaves
// out a method with a pointer receiver if the handler is a value. Either would switch a concern off
// without a word. So this package walks the embedded fields itself.
package marker

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// Set is the markers of one handler.
type Set struct {
	roots []*node // the tags of a facade's method, and then the handler
	tags  int

	questions *[]question // see pending.go
}

// Read returns the markers of instance, which may be nil, and of tags.
func Read(instance any, tags []any) *Set {
	s := new(Set)
	for _, tag := range tags {
		if tag != nil {
			s.roots = append(s.roots, newRoot(tag))
		}
	}
	if s.tags = len(s.roots); instance != nil {
		s.roots = append(s.roots, newRoot(instance))
	}
	return s
}

// ErrUnexported is wrapped by the error for a struct marker that is there, but whose fields are out of reach.
var ErrUnexported = errors.New("the type is unexported: export it, or ask for an interface")

// Find returns the marker t, or nil. One that is ambiguous or cannot be read gives an error, perhaps
// along with a value. A tag takes the place of the handler's own marker, except that requirements add up.
func (s *Set) Find(t reflect.Type) (value any, err error) {
	switch {
	case s == nil:
	case isRequirements(t):
		value, err = s.requirements()
	default:
		value, err = s.find(t)
	}
	if s.Pending() && (value == nil || isRequirements(t)) {
		s.AssumeNot("has the marker "+t.String(), func(instance any) bool {
			found, err := Read(instance, nil).Find(t)
			return found != nil || err != nil
		})
	}
	if errors.Is(err, errNil) { // its method would panic
		return nil, err
	}
	return value, err
}

var errNil = errors.New("is nil: set it, or remove the field")

func (s *Set) find(t reflect.Type) (value any, err error) {
	var first *node
	for n, root := range s.roots {
		if n == s.tags && first != nil {
			break
		}
		found, failure := root.find(t)
		switch err = errors.Join(err, failure); {
		case found == nil:
		case first == nil:
			first = found
		case !agree(t, first, found):
			err = errors.Join(err, fmt.Errorf("its tags %v and %v both give the marker %v: keep one", first.typ, found.typ, t))
		}
	}
	if first == nil {
		return nil, err
	}
	return first.as(t), err
}

// find returns the node that gives the marker t, if there is one.
func (n *node) find(t reflect.Type) (*node, error) {
	switch {
	case t.Kind() == reflect.Struct:
		return n.findStruct(t)
	case t.Kind() != reflect.Interface:
		if reflect.TypeOf(n.original) == t {
			return n, nil
		}
		return nil, nil
	case n.implements(t):
		return n, n.checkNotThroughNil(t)
	case !n.embedsMethods && hasExportedMethod(t):
		return nil, nil
	}
	return n.findDropped(t)
}

// findStruct takes the shallowest, as Go does.
func (n *node) findStruct(t reflect.Type) (*node, error) {
	for level := []*node{n}; len(level) > 0; {
		var next, found []*node
		for _, m := range level {
			if next = append(next, m.embedded...); m.typ == t {
				found = append(found, m)
			}
		}
		switch level = next; {
		case len(found) == 0:
		case found[0].isNil && !found[0].readable():
			return nil, unreadable(found[0], t)
		case !found[0].readable():
			return nil, fmt.Errorf("the fields of its marker %v cannot be read, since %w", t, ErrUnexported)
		case slices.ContainsFunc(found[1:], func(other *node) bool { return !found[0].equals(other) }):
			return found[0], fmt.Errorf("it embeds the marker %v twice, with different values: embed it in the handler itself", t)
		default:
			return found[0], nil
		}
	}
	return nil, nil
}

// findDropped looks for an interface that n lacks although the types that it embeds have all its methods.
func (n *node) findDropped(t reflect.Type) (*node, error) {
	carriers := n.outermost(func(m *node) bool { return m.implements(t) })
	var first *node
	if len(carriers) > 0 {
		first = carriers[max(slices.IndexFunc(carriers, (*node).readable), 0)]
	}
	var ambiguous error
	for method := range t.Methods() {
		owners := n.outermost(func(m *node) bool { return m.has(method) })
		if !method.IsExported() { // package reflect does not list it
			owners = carriers
		}
		if len(owners) == 0 && first == nil {
			return nil, nil
		}
		for _, other := range owners {
			if carriesValues(method) && !owners[0].declarer(method.Name).equals(other.declarer(method.Name)) {
				ambiguous = fmt.Errorf("it embeds both %v and %v, which have the method %s, so its marker %v is ambiguous: "+
					"declare %[3]s on the handler itself, or embed only one", owners[0].typ, other.typ, method.Name, t)
			}
		}
	}
	switch {
	case ambiguous != nil:
		return first, ambiguous
	case first == nil:
		return nil, fmt.Errorf("the types that it embeds have all the methods of the marker %v, but Go drops one that two of them have: "+
			"declare the marker's methods on the handler itself", t)
	case !first.readable() && slices.ContainsFunc(slices.Collect(t.Methods()), carriesValues):
		return nil, unreadable(first, t)
	}
	return first, first.checkNotThroughNil(t)
}

// checkNotThroughNil refuses a marker whose method would panic.
func (n *node) checkNotThroughNil(t reflect.Type) error {
	if !n.embedsNil {
		return nil
	}
	for method := range t.Methods() {
		for m := n.promoter(method.Name); m != nil && carriesValues(method); m = m.promoter(method.Name) {
			if _, byValue := m.typ.MethodByName(method.Name); m.isNil && (byValue || m.promoter(method.Name) != nil) {
				return unreadable(m, t)
			}
		}
	}
	return nil
}

func unreadable(n *node, t reflect.Type) error {
	if n.isNil {
		return fmt.Errorf("its marker %v comes from an embedded %v, which %w", t, n.typ, errNil)
	}
	return fmt.Errorf("it embeds %v, whose marker %v Go does not promote, and which cannot be read, since the type is unexported: "+
		"export it, or declare the method on the handler itself", n.typ, t)
}

// agree reports whether two nodes say the same as the marker t.
func agree(t reflect.Type, a, b *node) bool {
	if t.Kind() != reflect.Interface {
		return a.equals(b)
	}
	for method := range t.Methods() {
		if carriesValues(method) && !a.declarer(method.Name).equals(b.declarer(method.Name)) {
			return false
		}
	}
	return true
}

// carriesValues is false for the method of a mere tag, which says all by being there.
func carriesValues(method reflect.Method) bool { return method.Type.NumIn()+method.Type.NumOut() > 0 }

func hasExportedMethod(t reflect.Type) bool { return t.NumMethod() > 0 && t.Method(0).IsExported() } // those sort first
