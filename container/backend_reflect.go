package container

import (
	"fmt"
	"reflect"
	"strconv"

	"go.uber.org/dig"
)

// dig learns what a function takes and gives from its type alone. These make
// such functions for types that are known only at start-up.

var (
	errorType = reflect.TypeFor[error]()
	inType    = reflect.TypeFor[dig.In]()
	outType   = reflect.TypeFor[dig.Out]()
)

func makeFunc(in, out []reflect.Type, body func([]reflect.Value) []reflect.Value) any {
	return reflect.MakeFunc(reflect.FuncOf(in, out, false), body).Interface()
}

// errorValue returns err as a result of such a function, even if it is nil.
func errorValue(err error) reflect.Value { return reflect.ValueOf(&err).Elem() }

// field is a field of a dig.In or dig.Out struct, with one tag.
type field struct {
	typ        reflect.Type
	key, value string
}

// structOf returns a struct that embeds dig.In or dig.Out as field 0.
func structOf(embedded reflect.Type, fields ...field) reflect.Type {
	all := append(make([]reflect.StructField, 0, len(fields)+1),
		reflect.StructField{Name: embedded.Name(), Type: embedded, Anonymous: true})
	for n, f := range fields {
		tag := reflect.StructTag(f.key + ":" + strconv.Quote(f.value))
		all = append(all, reflect.StructField{Name: "Value" + strconv.Itoa(n), Type: f.typ, Tag: tag})
	}
	return reflect.StructOf(all)
}

// paramOf returns a dig.In struct whose field 1 is a t with the given tag.
func paramOf(t reflect.Type, key, value string) reflect.Type {
	return structOf(inType, field{t, key, value})
}

// optionalsOf returns a dig.In struct with an optional t of each name.
func optionalsOf(t reflect.Type, names ...string) reflect.Type {
	all := []reflect.StructField{{Name: "In", Type: inType, Anonymous: true}}
	for n, name := range names {
		all = append(all, reflect.StructField{Name: "Value" + strconv.Itoa(n), Type: t, Tag: reflect.StructTag(`optional:"true" name:` + strconv.Quote(name))})
	}
	return reflect.StructOf(all)
}

// uniqueName returns a dig name or group that no other call uses, made from the address in pointer.
// A provider must keep that pointer, or the address could be used again.
func uniqueName(pointer any) string { return fmt.Sprintf("fxweave.%p", pointer) }
