package transaction

import (
	"reflect"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// FailureReporter is implemented by a result that can stand for a refusal, such
// as "out of stock". If Failed returns true the transaction rolls back, and the
// caller still receives the result and a nil error.
type FailureReporter interface {
	Failed() bool
}

// FailureTest is for adapters and built-ins. It returns a function that tells whether a call of h has a result that
// reports failure. Call FailureTest once, at start-up.
func FailureTest(h *handler.Description) func(*interceptor.Invocation) bool {
	result := h.Result
	if result == nil || result.Kind() != reflect.Interface && !result.Implements(reflect.TypeFor[FailureReporter]()) {
		return func(*interceptor.Invocation) bool { return false }
	}
	var absent any // a nil pointer has nothing to report, and may not be able to
	if result.Kind() == reflect.Pointer {
		absent = reflect.Zero(result).Interface()
	}
	return func(call *interceptor.Invocation) bool {
		r, ok := call.Result().(FailureReporter)
		return ok && (absent == nil || any(r) != absent) && r.Failed()
	}
}

// hidesFailure reports whether a result has the Failed method only on its
// pointer, where it would never be called.
func hidesFailure(result reflect.Type) bool {
	reporter := reflect.TypeFor[FailureReporter]()
	return result != nil && !result.Implements(reporter) && reflect.PointerTo(result).Implements(reporter)
}
