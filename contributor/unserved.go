package contributor

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/tags"
)

// unserved reports each built-in opt-in tag on h that none of the served
// markers stands for. Such a tag would promise a behaviour that is not there.
func unserved(h *handler.Description, served []reflect.Type) []error {
	var problems []error
	for _, err := range [...]error{
		demand[tags.LogExecutionTimeMarker](h, served, "tags.LogExecutionTime",
			"provide timing.New"),
		demand[tags.RetryMarker](h, served, "tags.Retry",
			"add a contributor with contributor.OptIn[tags.RetryMarker]()"),
		demand[tags.DatabaseMarker](h, served, "a TransactionDatabase method",
			"provide a transaction contributor with transaction.Database set to that name"),
		demand[tags.TxOptionsMarker](h, served, "a TransactionOptions method",
			"provide transaction.NewSQL, and check that the handler has no tags.NoTransaction"),
	} {
		if err != nil {
			problems = append(problems, err)
		}
	}
	return problems
}

func demand[M any](h *handler.Description, served []reflect.Type, tag, fix string) error {
	if _, has := handler.Marker[M](h); !has {
		return nil
	}
	if slices.ContainsFunc(served, func(t reflect.Type) bool { return t.Implements(reflect.TypeFor[M]()) }) {
		return nil
	}
	return fmt.Errorf("%v (%v) has %s, which no contributor serves: %s, or remove it", h, h.Source, tag, fix)
}
