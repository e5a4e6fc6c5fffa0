package interceptor

import "reflect"

// payload gives untyped access to the typed half of an invocation.
type payload interface {
	getMessage() any
	setMessage(any) bool
	messageAddr() any
	getResult() any
	setResult(any) bool
	resultAddr() any
	zeroResult()

	// clone returns a blank invocation with the same message and result.
	clone() *Invocation
	// copyResult takes the result of another payload of the same call.
	copyResult(from payload)
}

// typedCall is the one allocation of a call: the invocation, its context, the
// message and the result. It cannot be pooled, since contexts escape.
type typedCall[M, R any] struct {
	result  R // not last: Go pads a struct that ends in a field of size zero
	message M
	Invocation
}

// none is the result type of a handler that returns only an error.
type none struct{}

func (t *typedCall[M, R]) getMessage() any       { return t.message }
func (t *typedCall[M, R]) setMessage(v any) bool { return assign(&t.message, v) }
func (t *typedCall[M, R]) messageAddr() any      { return &t.message }
func (t *typedCall[M, R]) setResult(v any) bool  { return assign(&t.result, v) }
func (t *typedCall[M, R]) resultAddr() any       { return &t.result }

func (t *typedCall[M, R]) zeroResult() { t.result = *new(R) }

func (t *typedCall[M, R]) getResult() any {
	if !hasResult(t.Handler()) {
		return nil
	}
	return t.result
}

func (t *typedCall[M, R]) clone() *Invocation {
	twin := &typedCall[M, R]{message: t.message, result: t.result}
	twin.payload = twin
	return &twin.Invocation
}

func (t *typedCall[M, R]) copyResult(from payload) {
	t.result = from.(*typedCall[M, R]).result
}

// assign stores v if Go would allow *to = v. It also takes the pointer that [MessageAs] and
// [ResultAs] give for an interface which only a pointer implements.
func assign[T any](to *T, v any) bool {
	typed, ok := v.(T)
	if ok || v == nil && nilable(reflect.TypeFor[T]().Kind()) {
		*to = typed
		return true
	}
	if pointer, ok := v.(*T); ok && pointer != nil {
		*to = *pointer
		return true
	}
	return false
}

func nilable(k reflect.Kind) bool {
	switch k {
	case reflect.Pointer, reflect.Interface, reflect.Slice, reflect.Map, reflect.Func, reflect.Chan:
		return true
	default:
		return false
	}
}
