package typed

import "reflect"

// AccessByReflection is [AccessTo] for the type of call, a nil *Call. It is slower, and needs no generic
// code. It is for facade.Stream, which has two types of call, and would otherwise pay for both.
func AccessByReflection(call any) Access {
	t := reflect.TypeOf(call)
	field := func(call any, index int) reflect.Value { return reflect.ValueOf(call).Elem().Field(index) }
	return Access{
		New: func(from any) (call, invocation any) {
			call = reflect.New(t.Elem()).Interface()
			if reflect.TypeOf(from) == t {
				field(call, messageField).Set(field(from, messageField))
				field(call, resultField).Set(field(from, resultField))
			} else if from != nil {
				field(call, messageField).Set(reflect.ValueOf(from))
			}
			return call, field(call, invocationField).Addr().Interface()
		},
		Get: func(call any, part Part) any {
			value := field(call, resultField)
			if part == Message || part == MessagePointer {
				value = field(call, messageField)
			}
			if part == MessagePointer || part == ResultPointer {
				value = value.Addr()
			}
			return value.Interface()
		},
		SetResult: func(call, from any) bool {
			result := field(call, resultField)
			switch reflect.TypeOf(from) {
			case t:
				result.Set(field(from, resultField))
			case result.Type():
				result.Set(reflect.ValueOf(from))
			default:
				return false
			}
			return true
		},
	}
}
