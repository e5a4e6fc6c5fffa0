// Package handlerfunc reads handlers that are functions: values of tags.CommandFunc and
// its siblings, and structs that embed one.
package handlerfunc

import (
	"reflect"
	"slices"
)

// Func is one of the func types of package tags, found in the type of a handler.
type Func struct {
	Tag   reflect.Type // the kind tag that it stands for, such as tags.Command[C]
	index []int        // the path of embedded fields to it; empty if it is the handler itself
}

// Find returns the func types that t is, points to or embeds.
func Find(t reflect.Type) []Func { return find(t, make([]int, 0, 4), make([]reflect.Type, 0, 4)) }

func find(t reflect.Type, index []int, enclosing []reflect.Type) (found []Func) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch inTags := t.PkgPath() == "github.com/fxweave/fxweave/tags"; {
	case inTags && t.Kind() == reflect.Func:
		if method, ok := t.MethodByName("KindTag"); ok { // a constant name makes the linker keep the method
			found = []Func{{Tag: method.Type.Out(0), index: append([]int(nil), index...)}}
		}
	case !inTags && t.Kind() == reflect.Struct && !slices.Contains(enclosing, t):
		for n := range t.NumField() {
			if field := t.Field(n); field.Anonymous {
				found = append(found, find(field.Type, append(index, n), append(enclosing, t))...)
			}
		}
	}
	return found
}

// Entry returns the address of the function that handler is or embeds, which is 0 if that
// function is nil. ok is false if handler has no such function.
func Entry(handler any) (pc uintptr, ok bool) {
	if handler == nil {
		return 0, false
	}
	found := Find(reflect.TypeOf(handler))
	if len(found) == 0 {
		return 0, false
	}
	v := reflect.Indirect(reflect.ValueOf(handler))
	for _, n := range found[0].index {
		if v.IsValid() {
			v = reflect.Indirect(v.Field(n))
		}
	}
	if !v.IsValid() {
		return 0, true
	}
	return v.Pointer(), true
}

// HasOwnType reports whether the type of handler is a named struct, which then names the handler.
func HasOwnType(handler any) bool {
	t := reflect.TypeOf(handler)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Struct && t.Name() != ""
}
