// Package signature reads the types of a handler from its interface, at start-up. Asking
// reflect.TypeFor for each would have the compiler write that function anew for every handler.
package signature

import "reflect"

// Of takes an interface such as handler.Query[Q, R]. result is nil if Handle returns only an error,
// and for a stream is the type of an item.
func Of(handler reflect.Type) (message, result reflect.Type) {
	handle := handler.Method(0).Type
	switch first := handle.Out(0); {
	case handle.NumOut() == 2:
		result = first
	case first.Kind() == reflect.Func: // an iter.Seq2[T, error]
		result = first.In(0).In(0)
	}
	return handle.In(1), result
}
