package marker

import (
	"reflect"
	"runtime"
	"slices"
)

// node is a handler, a tag, or something that one of those embeds.
type node struct {
	typ      reflect.Type  // without a pointer
	methods  reflect.Type  // a pointer to typ, unless that is an interface
	value    reflect.Value // addressable; invalid if it is out of reach
	original any           // of a root, as it was given
	isNil    bool          // it is embedded as a nil pointer or interface
	embedded []*node

	embedsMethods, embedsNil bool // at any depth; only exported methods count
}

func newRoot(original any) *node {
	v := reflect.ValueOf(original)
	if v.Kind() != reflect.Pointer {
		addressable := reflect.New(v.Type())
		addressable.Elem().Set(v)
		v = addressable
	}
	n := newNode(v.Type(), v, nil)
	n.original = original
	return n
}

// newNode describes a field of type t. v is invalid if the field lies behind a nil pointer.
func newNode(t reflect.Type, v reflect.Value, path []reflect.Type) *node {
	n := new(node)
	if kind := t.Kind(); v.IsValid() && (kind == reflect.Pointer || kind == reflect.Interface) {
		n.isNil = v.IsNil()
	}
	if t.Kind() == reflect.Pointer {
		if t = t.Elem(); v.IsValid() {
			v = v.Elem()
		}
	}
	if n.typ, n.methods = t, t; t.Kind() != reflect.Interface {
		n.methods = reflect.PointerTo(t)
	}
	if v.IsValid() && v.CanInterface() && !n.isNil {
		n.value = v
	}
	if t.Kind() != reflect.Struct || slices.Contains(path, t) { // a struct may embed a pointer to itself
		return n
	}
	for i := range t.NumField() {
		if field := t.Field(i); field.Anonymous {
			var inner reflect.Value
			if v.IsValid() {
				inner = v.Field(i)
			}
			m := newNode(field.Type, inner, append(path, t))
			n.embedded = append(n.embedded, m)
			n.embedsMethods = n.embedsMethods || m.embedsMethods || m.methods.NumMethod() > 0
			n.embedsNil = n.embedsNil || m.embedsNil || m.isNil
		}
	}
	return n
}

func (n *node) readable() bool { return n.value.IsValid() || n.typ.Size() == 0 }

// as returns the node as a t, which it is or implements. If it cannot be read, that is its zero value.
func (n *node) as(t reflect.Type) any {
	if n.original != nil && reflect.TypeOf(n.original).AssignableTo(t) {
		return n.original
	}
	v := n.value
	if !v.IsValid() {
		v = reflect.New(n.typ).Elem()
	}
	if n.typ.AssignableTo(t) {
		return v.Interface()
	}
	return v.Addr().Interface()
}

func (n *node) equals(other *node) bool {
	return n == other || n.typ == other.typ && (n.typ.Size() == 0 ||
		n.value.IsValid() && other.value.IsValid() && reflect.DeepEqual(n.value.Addr().Interface(), other.value.Addr().Interface()))
}

func (n *node) implements(t reflect.Type) bool { return n.methods.Implements(t) }

func (n *node) hasNamed(name string) bool {
	_, ok := n.methods.MethodByName(name)
	return ok
}

// has reports whether n has a method of an interface, with the same signature.
func (n *node) has(want reflect.Method) bool {
	method, ok := n.methods.MethodByName(want.Name)
	if !ok {
		return false
	}
	ins := slices.Collect(method.Type.Ins())
	if n.methods.Kind() != reflect.Interface {
		ins = ins[1:] // the receiver
	}
	return slices.Equal(ins, slices.Collect(want.Type.Ins())) && slices.Equal(slices.Collect(method.Type.Outs()), slices.Collect(want.Type.Outs()))
}

func (n *node) takesArguments(method reflect.Method) bool {
	return method.Type.NumIn() > 1 || method.Type.NumIn() == 1 && n.methods.Kind() == reflect.Interface
}

// outermost returns the nodes, from n down, of which holds is true, without looking inside those.
func (n *node) outermost(holds func(*node) bool) (found []*node) {
	if holds(n) {
		return []*node{n}
	}
	for _, m := range n.embedded {
		found = append(found, m.outermost(holds)...)
	}
	return found
}

// promoter returns the embedded node from which n gets a method, or nil if the method is its own.
func (n *node) promoter(name string) (nearest *node) {
	least := 0
	for _, m := range n.embedded {
		if !m.hasNamed(name) {
			continue
		}
		depth := 0
		for p := m.promoter(name); p != nil; p = p.promoter(name) {
			depth++
		}
		if nearest == nil || depth < least {
			nearest, least = m, depth
		}
	}
	if nearest == nil || n.hasSource(name) {
		return nil
	}
	return nearest
}

// declarer returns the node that declares a method of n.
func (n *node) declarer(name string) *node {
	if m := n.promoter(name); m != nil {
		return m.declarer(name)
	}
	return n
}

// hasSource reports whether somebody wrote the method for this very type. Package reflect does not
// say, but the compiler's wrappers for promoted methods have no file. If that should change, every
// method passes for written, and markers are read as Go reads them.
func (n *node) hasSource(name string) bool {
	return slices.ContainsFunc([]reflect.Type{n.typ, n.methods}, func(t reflect.Type) bool {
		method, ok := t.MethodByName(name)
		if !ok || !method.Func.IsValid() {
			return false
		}
		fn := runtime.FuncForPC(method.Func.Pointer())
		if fn == nil {
			return false
		}
		file, _ := fn.FileLine(fn.Entry())
		return file != "<autogenerated>"
	})
}
