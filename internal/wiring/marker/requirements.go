package marker

import (
	"errors"
	"reflect"
	"slices"
)

// requirer is tags.RequirementsMarker, which is the one marker that adds up: to drop a requirement
// would let a caller in.
type requirer interface{ Requirements() []string }

const requirementsMethod = "Requirements"

func isRequirements(t reflect.Type) bool {
	return t.Kind() == reflect.Interface && t.NumMethod() == 1 && t.Implements(reflect.TypeFor[requirer]())
}

// sum is the requirements from several places.
type sum struct{ names, overridden []string }

func (s sum) Requirements() []string { return slices.Clone(s.names) }

// Overridden returns the requirements of embedded types that an outer type's own method leaves out.
func (s sum) Overridden() []string { return s.overridden }

// sources are the nodes that have requirements.
type sources struct {
	counted, overridden []*node
	err                 error
	opened              []reflect.Type // of the values in embedded interfaces, which may hold the handler itself
}

func (s *Set) requirements() (any, error) {
	t := reflect.TypeFor[requirer]()
	var all sources
	for _, root := range s.roots {
		all.collect(root, t, false)
	}
	switch {
	case len(all.counted) == 0:
		return nil, all.err
	case all.err != nil || len(all.counted) == 1 && len(all.overridden) == 0:
		return all.counted[0].as(t), all.err
	}
	var total sum
	add := func(to *[]string, from []*node) {
		for _, n := range from {
			for _, name := range n.as(t).(requirer).Requirements() {
				if !slices.Contains(total.names, name) && !slices.Contains(*to, name) {
					*to = append(*to, name)
				}
			}
		}
	}
	add(&total.names, all.counted)
	func() {
		defer func() { _ = recover() }() // a method that is there to be overridden may panic
		add(&total.overridden, all.overridden)
	}()
	return total, nil
}

// collect adds n and what it embeds. promoted says that n's method is counted with the node round it.
func (s *sources) collect(n *node, t reflect.Type, promoted bool) {
	var promoter *node
	if n.implements(t) {
		switch promoter = n.promoter(requirementsMethod); {
		case promoted:
		case n.readable():
			s.counted, s.err = append(s.counted, n), errors.Join(s.err, n.checkNotThroughNil(t))
		default:
			s.err = errors.Join(s.err, unreadable(n, t))
		}
		if n.typ.Kind() == reflect.Interface && n.value.IsValid() && !slices.Contains(s.opened, n.value.Elem().Type()) {
			s.opened = append(s.opened, n.value.Elem().Type())
			s.collect(newRoot(n.value.Elem().Interface()), t, true)
		}
		if promoter == nil { // its own method overrides those below it, as in Go
			below := sources{opened: s.opened}
			for _, m := range n.embedded {
				below.collect(m, t, false)
			}
			if below.err == nil {
				s.overridden = append(s.overridden, below.counted...)
			}
			return
		}
	}
	for _, m := range n.embedded {
		s.collect(m, t, m == promoter)
	}
}
