// Package jsonshape tells whether a type comes through JSON whole.
package jsonshape

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Of describes the JSON form of t, or says what of t that form leaves out. The text is
// hashed into Redis entries, so a change here needs a new version of their format.
func Of(t reflect.Type) (string, error) { return shapeOf(t, nil) }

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
	return p.Implements(reflect.TypeFor[json.Marshaler]()) && p.Implements(reflect.TypeFor[json.Unmarshaler]()) ||
		p.Implements(reflect.TypeFor[encoding.TextMarshaler]()) && p.Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}
