package interceptor

import (
	"reflect"

	"github.com/fxweave/fxweave/internal/call/typed"
)

func (c *Invocation) get(part typed.Part) any { return c.frame.Site.Access.Get(c.typedCall, part) }

func (c *Invocation) assignMessage(value any) bool { return assign(c.get(typed.MessagePointer), value) }

func (c *Invocation) assignResult(value any) bool {
	return c.frame.Site.Access.SetResult(c.typedCall, value) || assign(c.get(typed.ResultPointer), value)
}

// assign stores value where a *T points, if value is a T, or nil and T can be nil. It also takes the
// *T that [MessageAs] and [ResultAs] give for an interface which only a pointer implements.
func assign(pointer, value any) bool {
	to, from := reflect.ValueOf(pointer).Elem(), reflect.ValueOf(value)
	switch {
	case value == nil:
		if !nilable(to.Kind()) {
			return false
		}
		to.SetZero()
	case fits(from.Type(), to.Type()):
		to.Set(from)
	case from.Type() == reflect.TypeOf(pointer) && !from.IsNil():
		to.Set(from.Elem())
	default:
		return false
	}
	return true
}

func nilable(k reflect.Kind) bool {
	switch k {
	case reflect.Pointer, reflect.Interface, reflect.Slice, reflect.Map, reflect.Func, reflect.Chan:
		return true
	default:
		return false
	}
}
