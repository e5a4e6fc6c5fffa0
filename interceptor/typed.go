package interceptor

import "reflect"

// The compiler writes generic code anew for each handler's types, and so for each method that a generic
// type has or embeds. That is most of what a handler adds to a build. So generic code only moves the
// message and the result in and out, and all else is done once, on an Invocation.

// typedCall is the one allocation of a call: the invocation, the message and the result.
// It cannot be pooled, since the invocation is the call's context, which a handler may keep.
type typedCall[M, R any] struct {
	result     R // of a stream: the item that is on its way
	message    M
	invocation Invocation
}

// none is the result type of a handler that returns only an error.
type none struct{}

// payload is a *typedCall of any types.
type payload interface {
	pointers() (message, result any)
	boxedMessage() any
	boxedResult() any

	// setResult takes only an R. See [assign] for the rest.
	setResult(any) bool

	// copyTo copies the result to another payload of the same call. Given nil, it makes a new
	// one that has the message too, and a blank invocation.
	copyTo(payload) (payload, *Invocation)
}

func (t *typedCall[M, R]) pointers() (message, result any) { return &t.message, &t.result }
func (t *typedCall[M, R]) boxedMessage() any               { return t.message }
func (t *typedCall[M, R]) boxedResult() any                { return t.result }

func (t *typedCall[M, R]) setResult(value any) bool {
	result, ok := value.(R)
	if ok {
		t.result = result
	}
	return ok
}

func (t *typedCall[M, R]) copyTo(other payload) (payload, *Invocation) {
	to, _ := other.(*typedCall[M, R])
	if to == nil {
		to = &typedCall[M, R]{message: t.message}
	}
	to.result = t.result
	return to, &to.invocation
}

func (c *Invocation) messagePointer() any {
	message, _ := c.payload.pointers()
	return message
}

func (c *Invocation) resultPointer() any {
	_, result := c.payload.pointers()
	return result
}

func (c *Invocation) assignMessage(value any) bool { return assign(c.messagePointer(), value) }

func (c *Invocation) assignResult(value any) bool {
	return c.payload.setResult(value) || assign(c.resultPointer(), value)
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
