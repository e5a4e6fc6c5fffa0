package handler

import "reflect"

// Marker finds the marker M on a handler. M is either an interface that the
// handler implements or a struct that it embeds. For Requirements() []string
// it gives those of all the embedded types together.
//
// A contributor should call contributor.Marker instead, which also records
// that the marker is served, and stops start-up if it is ambiguous.
func Marker[M any](d *Description) (M, bool) {
	if all, ok := any(d.markers).(M); ok && reflect.TypeFor[M]().Kind() == reflect.Pointer { // how package contributor gets them
		return all, true
	}
	value, _ := d.markers.Find(reflect.TypeFor[M]())
	found, ok := value.(M)
	return found, ok
}
