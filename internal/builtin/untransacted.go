package builtin

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/steps"
	"github.com/fxweave/fxweave/tags"
)

// Untransacted reports a command that holds the Querier of package transaction or pgxtx and has
// no transaction. Such a field asks for one as plainly as a marker would.
func Untransacted(h *handler.Description, chain func() []string) error {
	if !h.Kind.In(handler.Commands|handler.Events) || h.Instance == nil {
		return nil
	}
	t := reflect.TypeOf(h.Instance)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for n := range t.NumField() {
		if f := t.Field(n).Type; f.Name() != "Querier" || !strings.HasPrefix(f.PkgPath(), "github.com/fxweave/fxweave/") {
			continue
		}
		if !Marked[tags.NoTransactionMarker](h) && !steps.HasTransaction(chain()) {
			return fmt.Errorf("%v (%v) holds a %v but has no transaction, so its writes would stay if it failed: "+
				"give transaction.NewSQL or pgxtx.New to fxweave.Provide, or embed tags.NoTransaction", h, h.Source, t.Field(n).Type)
		}
	}
	return nil
}
