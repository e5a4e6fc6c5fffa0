package contributor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/interceptor"
)

// noteSkippedGuards points out the steps that may refuse a call, and that other handlers get past.
func (h *HandlerPlan) noteSkippedGuards() {
	if len(h.Handler.NestedIn) == 0 {
		return
	}
	for _, s := range h.Steps {
		if !s.Nested && (s.mayRefuse || s.Phase == interceptor.PhaseBefore || s.Phase == interceptor.PhasePresend) {
			h.Notes = append(h.Notes, fmt.Sprintf("%s may refuse a call, and does not apply to the nested calls from %s",
				s.Name, strings.Join(namesOf(h.Handler.NestedIn), ", ")))
		}
	}
}

// noteSharedPresends points out, on the dispatch of an event and on its listeners, a Presend step that
// only some of them have. It runs once, on the dispatch, and so decides for all.
func noteSharedPresends(dispatch *HandlerPlan, listeners []*HandlerPlan) {
	for _, s := range dispatch.Steps {
		var owners []string
		var others []*HandlerPlan
		for _, l := range listeners {
			if slices.ContainsFunc(l.Steps, s.same) {
				owners = append(owners, l.Handler.Name)
			} else {
				others = append(others, l)
			}
		}
		if s.Phase != interceptor.PhasePresend || len(owners) == 0 || len(others) == 0 {
			continue
		}
		note := fmt.Sprintf("%s, a presend of %s, can drop, change or refuse the event for all its listeners", s.Name, strings.Join(owners, ", "))
		for _, h := range append(others, dispatch) {
			h.Notes = append(h.Notes, note)
		}
	}
}
