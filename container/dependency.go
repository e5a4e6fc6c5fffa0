package container

import (
	"reflect"
	"slices"
	"strconv"

	"go.uber.org/dig"
)

// dependency is a parameter of a constructor, or a field of its dig.In struct,
// that may turn out to be a handler or a facade.
type dependency struct {
	typ      reflect.Type
	optional bool
	param    int
	field    []int // the path into the dig.In struct, if it is in one
}

func dependenciesOf(constructor any) []dependency {
	var found []dependency
	var visit func(dependency)
	visit = func(d dependency) {
		if d.typ.Kind() == reflect.Interface && d.typ.NumMethod() > 0 && d.typ.PkgPath() != "go.uber.org/fx" {
			found = append(found, d)
		}
		if d.typ.Kind() != reflect.Struct || !dig.IsIn(d.typ) {
			return
		}
		for f := range d.typ.Fields() {
			// A named value is the user's own, not the one that Provide offers.
			if f.IsExported() && f.Tag.Get("name") == "" {
				optional, _ := strconv.ParseBool(f.Tag.Get("optional")) // dig reports a bad value
				visit(dependency{f.Type, optional, d.param, slices.Concat(d.field, f.Index)})
			}
		}
	}
	t := reflect.TypeOf(constructor)
	for n := range t.NumIn() {
		visit(dependency{typ: t.In(n), param: n})
	}
	return found
}

// heldBy lists the interface types of instance's fields. It is all that can be
// known of what a decorated handler takes, since its constructor is not ours.
func heldBy(instance any) []reflect.Type {
	t := reflect.TypeOf(instance)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var held []reflect.Type
	for f := range t.Fields() {
		if f.Type.Kind() == reflect.Interface {
			held = append(held, f.Type)
		}
	}
	return held
}
