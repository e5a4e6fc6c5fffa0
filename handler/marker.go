package handler

import "reflect"

// Marker finds the marker M on a handler. M is either an interface that the
// handler implements or a struct that it embeds.
//
// A contributor should call contributor.Marker instead, which also records
// that the marker is served.
func Marker[M any](d *Description) (M, bool) {
	byMethods := reflect.TypeFor[M]().Kind() == reflect.Interface
	for n, m := range d.markers {
		// A failed assertion to an interface is slow, and the runtime remembers it for good.
		if byMethods && n > 0 && reflect.TypeOf(m).NumMethod() == 0 {
			continue
		}
		if found, ok := m.(M); ok {
			return found, true
		}
	}
	var none M
	return none, false
}

// appendMarkers adds the values that can carry a marker: the instance, then each
// struct that it embeds. A type assertion on the instance alone would miss a
// method with a pointer receiver on a handler held by value, and a tag that is
// embedded twice, whose methods Go drops as ambiguous. Either would switch a
// concern off without a word.
func appendMarkers(markers []any, instance any) []any {
	markers = append(markers, instance)
	v := reflect.ValueOf(instance)
	if v.Kind() != reflect.Pointer {
		addressable := reflect.New(v.Type())
		addressable.Elem().Set(v)
		v = addressable
		markers = append(markers, v.Interface())
	}
	return appendEmbedded(markers, v.Elem(), maxEmbedding)
}

// maxEmbedding ends the walk through a struct that embeds a pointer to itself.
const maxEmbedding = 8

func appendEmbedded(markers []any, v reflect.Value, levels int) []any {
	if v.Kind() != reflect.Struct || levels == 0 {
		return markers
	}
	for i := range v.NumField() {
		field := reflect.Indirect(v.Field(i))
		if field.Kind() != reflect.Struct || !v.Type().Field(i).Anonymous {
			continue
		}
		switch {
		case field.Type().Size() == 0:
			markers = append(markers, reflect.Zero(field.Type()).Interface())
		case field.CanInterface():
			markers = append(markers, field.Interface())
		}
		markers = appendEmbedded(markers, field, levels-1)
	}
	return markers
}
