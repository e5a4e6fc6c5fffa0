// Package jsonshape sees to it that a value comes through JSON whole, or is refused.
//
// [Of] refuses at start-up a type that cannot be read back. An [Encoder] refuses single
// values, since a type whose troublesome field is never set does no harm. Package message
// lists the rules.
package jsonshape

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Of describes the JSON form of t, or says what of t that form leaves out. The text is
// hashed into Redis entries, so a change here needs a new version of their format.
func Of(t reflect.Type) (string, error) {
	shape, err := shapeOf(t, nil)
	if err == nil && marshalLoses(plans{}.of(t), true, map[position]bool{}) {
		shape += " checked" // so that an entry that json.Marshal wrote is not read
	}
	return shape, err
}

// Name names t with its whole package path.
func Name(t reflect.Type) string {
	switch {
	case t.PkgPath() != "":
		return t.PkgPath() + "." + t.Name()
	case t.Kind() == reflect.Pointer:
		return "*" + Name(t.Elem())
	}
	return t.String()
}

func shapeOf(t reflect.Type, within []reflect.Type) (string, error) {
	if n := slices.Index(within, t); n >= 0 {
		return fmt.Sprint("^", n), nil
	}
	within = append(within, t)
	if encodesItself(t) {
		return Name(t), nil
	}
	switch t.Kind() {
	case reflect.Struct:
		return shapeOfStruct(t, within)
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		elem, err := shapeOf(t.Elem(), within)
		return fmt.Sprintf("%v(%s)", t.Kind(), elem), err
	case reflect.Interface, reflect.Func, reflect.Chan, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return "", fmt.Errorf("%v has no fixed JSON form: use a concrete type", t)
	default:
		return t.Kind().String(), nil
	}
}

func shapeOfStruct(t reflect.Type, within []reflect.Type) (string, error) {
	var b strings.Builder
	for f := range t.Fields() {
		tag := f.Tag.Get("json")
		hidden := !f.IsExported() && (!f.Anonymous || f.Type.Kind() != reflect.Struct)
		if f.Type.Size() == 0 {
			continue
		}
		if hidden || tag == "-" {
			return "", fmt.Errorf("the field %s of %v is left out: export it, or give the type MarshalJSON and UnmarshalJSON", f.Name, t)
		}
		shape, err := shapeOf(f.Type, within)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&b, "%s %q %s;", f.Name, tag, shape)
	}
	return "{" + b.String() + "}", nil
}

func encodesItself(t reflect.Type) bool {
	p := reflect.PointerTo(t)
	return marshalJSON.implementedBy(p) && unmarshalJSON.implementedBy(p) || marshalText.implementedBy(p) && unmarshalText.implementedBy(p)
}

type position struct {
	*plan
	addressable bool
}

// marshalLoses reports whether json.Marshal drops a field of the type, misses one of its
// marshalers, or uses one that nothing undoes.
func marshalLoses(p *plan, addressable bool, seen map[position]bool) bool {
	if seen[position{p, addressable}] {
		return false
	}
	seen[position{p, addressable}] = true
	reader, reads := p.methods.reader()
	if source := p.methods[reader].source; source != nil && len(droppedByPromotion(p.Type, reader, source)) > 0 {
		return true
	}
	if k, marshals := p.marshalerFor(addressable, true); marshals {
		return !addressable && !p.methods[k].onValue || len(p.hidden[k]) > 0 || !reads
	}
	switch p.Kind() {
	case reflect.Struct:
		return len(p.dropped) > 0 || slices.ContainsFunc(p.members, func(m member) bool {
			return marshalLoses(m.plan, addressable || behindPointer(p.Type, m.Index), seen)
		})
	case reflect.Map:
		return marshalLosesKey(p.key) || marshalLoses(p.elem, false, seen)
	case reflect.Array:
		return marshalLoses(p.elem, addressable, seen)
	case reflect.Pointer, reflect.Slice:
		return marshalLoses(p.elem, true, seen)
	}
	return false
}

func marshalLosesKey(p *plan) bool {
	writes, reads := p.methods[marshalText], p.methods[unmarshalText]
	if p.Kind() == reflect.String {
		return false
	}
	return writes.exists && writes.onValue != reads.exists || len(p.hidden[marshalText]) > 0
}

func behindPointer(t reflect.Type, index []int) bool {
	for _, i := range index[:len(index)-1] {
		if t = t.Field(i).Type; t.Kind() == reflect.Pointer {
			return true
		}
	}
	return false
}
