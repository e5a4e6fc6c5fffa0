package container

import (
	"reflect"
	"strconv"

	"go.uber.org/dig"
)

// dig learns what a function takes and gives from its type alone. These make
// such functions for types that are known only at start-up.

var errorType = reflect.TypeFor[error]()

func makeFunc(in, out []reflect.Type, body func([]reflect.Value) []reflect.Value) any {
	return reflect.MakeFunc(reflect.FuncOf(in, out, false), body).Interface()
}

// paramOf returns a dig.In struct whose field 1 is a t with the given tag.
func paramOf(t reflect.Type, key, value string) reflect.Type {
	return taggedStruct(reflect.TypeFor[dig.In](), t, key, value)
}

// resultOf returns a dig.Out struct whose field 1 is a t with the given name.
func resultOf(t reflect.Type, name string) reflect.Type {
	return taggedStruct(reflect.TypeFor[dig.Out](), t, "name", name)
}

func taggedStruct(embedded, t reflect.Type, key, value string) reflect.Type {
	return reflect.StructOf([]reflect.StructField{
		{Name: embedded.Name(), Type: embedded, Anonymous: true},
		{Name: "Value", Type: t, Tag: reflect.StructTag(key + ":" + strconv.Quote(value))},
	})
}

// valueAs returns v as a value of type t, which is usually an interface.
func valueAs(t reflect.Type, v any) reflect.Value {
	return reflect.ValueOf(v).Convert(t)
}
