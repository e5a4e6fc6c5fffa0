package contributor

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/marker"
)

// unserved reports each marker on h that must be served, and that none of the served markers
// stands for. Such a marker would promise a behaviour that is not there.
func unserved(h *handler.Description, served []reflect.Type) (problems []error) {
	for _, d := range markersOf(h).Demands(func(method string) marker.Demander { return builtin.StandsFor(h, method) }) {
		if !slices.ContainsFunc(served, d.ServedBy) {
			problems = append(problems, fmt.Errorf("%v (%v) has %s, which no contributor serves: %s, or remove it", h, h.Source, d.What, d.Fix))
		}
	}
	return problems
}
