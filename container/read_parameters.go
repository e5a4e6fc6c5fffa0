package container

import (
	"reflect"
	"slices"
	"strconv"

	"go.uber.org/dig"
)

// parameter is one value that a constructor asks dig for: an argument, or a field of a dig.In struct.
type parameter struct {
	typ      reflect.Type
	optional bool
	arg      int
	field    []int // the path into the dig.In struct, if it is in one
}

// parametersOf leaves out named values, which are never what Provide or Decorate wraps.
func parametersOf(constructor reflect.Type) []parameter {
	found := make([]parameter, 0, constructor.NumIn())
	var visit func(parameter)
	visit = func(p parameter) {
		if p.typ.Kind() != reflect.Struct || !dig.IsIn(p.typ) {
			found = append(found, p)
			return
		}
		for f := range p.typ.Fields() {
			if f.IsExported() && f.Type != inType && f.Tag.Get("name") == "" {
				optional, _ := strconv.ParseBool(f.Tag.Get("optional")) // dig reports a bad value
				visit(parameter{f.Type, optional, p.arg, slices.Concat(p.field, f.Index)})
			}
		}
	}
	for n := range constructor.NumIn() {
		visit(parameter{typ: constructor.In(n), arg: n})
	}
	return found
}

// mayBeHandler is true of almost any interface, since a later call may decorate it.
func (p parameter) mayBeHandler() bool {
	return p.typ.Kind() == reflect.Interface && p.typ.NumMethod() > 0 && p.typ.PkgPath() != "go.uber.org/fx"
}

// interfaceFields lists the interface types among the fields of instance. It is all that can
// be known of what a decorated handler takes, since Decorate never sees the constructor.
func interfaceFields(instance any) []reflect.Type {
	t := reflect.TypeOf(instance)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var types []reflect.Type
	for f := range t.Fields() {
		if f.Type.Kind() == reflect.Interface {
			types = append(types, f.Type)
		}
	}
	return types
}
