package builtin

import (
	"context"
	"fmt"
	"path"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
	"github.com/fxweave/fxweave/tags"
)

// Untransacted reports a command that holds the Querier of package transaction or pgxtx and has
// no transaction. Such a field asks for one as plainly as a marker would.
func Untransacted(h *handler.Description, chain func() interceptor.Chain) error {
	if !h.Kind.In(handler.Commands|handler.Events) || h.Instance == nil {
		return nil
	}
	for _, field := range typesHeldBy(h) {
		if isQuerier(field) && !Marked[tags.NoTransactionMarker](h) && !HasTransaction(chain()) {
			return fmt.Errorf("%v (%v) holds a %v but has no transaction, so its writes would stay if it failed: "+
				"give transaction.NewSQL or pgxtx.New to fxweave.Provide, or embed tags.NoTransaction", h, h.Source, field)
		}
	}
	return nil
}

// typesHeldBy returns those of a handler's fields, and for a function, what its constructor takes.
func typesHeldBy(h *handler.Description) []reflect.Type {
	function, _ := handler.Marker[handlerfunc.Info](h)
	held, t := slices.Clone(function.Takes), reflect.TypeOf(h.Instance)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct {
		for field := range t.Fields() {
			held = append(held, field.Type)
		}
	}
	return held
}

// isQuerier reports whether t is an interface that a built-in declares for running SQL. It goes by
// shape, because a querier can have no marker method: the driver's own pool has to implement it.
func isQuerier(t reflect.Type) bool {
	if t.Kind() != reflect.Interface || !isBuiltIn(t) {
		return false
	}
	for n := range t.NumMethod() {
		if runsStatement(t.Method(n).Type) {
			return true
		}
	}
	return false
}

// isBuiltIn reports whether t is declared by a package in this module's interceptor/ or adapter/.
func isBuiltIn(t reflect.Type) bool {
	interceptors, parent := reflect.TypeFor[interceptor.Chain]().PkgPath(), path.Dir(t.PkgPath())
	return parent == interceptors || parent == path.Join(interceptors, "../adapter")
}

// runsStatement reports whether a method takes (ctx context.Context, query string, args ...any).
func runsStatement(method reflect.Type) bool {
	return method.NumIn() == 3 && method.In(0) == reflect.TypeFor[context.Context]() &&
		method.In(1) == reflect.TypeFor[string]() && method.In(2) == reflect.TypeFor[[]any]()
}
