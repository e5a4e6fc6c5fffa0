// Package value inspects what the user hands over at start-up.
package value

import "reflect"

// IsNil reports whether v is nil, or a nil pointer or function inside an
// interface.
func IsNil(v any) bool {
	if v == nil {
		return true
	}
	r := reflect.ValueOf(v)
	return (r.Kind() == reflect.Pointer || r.Kind() == reflect.Func) && r.IsNil()
}
