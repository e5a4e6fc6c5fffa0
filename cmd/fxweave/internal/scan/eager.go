package scan

import (
	"go/types"
	"slices"
	"strings"
)

// A service is constructed when the application asks for it, which may be after the plan is made. That will not do if
// the plan depends on the implementation, or if a worker calls it. What this file misses, start-up refuses.

// whyEager says why the implementation of a service must be constructed for the plan, or "".
func (s *scanner) whyEager(service *service) string {
	if s.rules.eager.match(service.typ) {
		return "-eager says so"
	}
	if service.queued {
		return "a worker may call it"
	}
	if s.uses.instanceReads > 0 {
		return "the program looks at the Instance of handlers"
	}
	ownPath := strings.Split(service.typ.Obj().Pkg().Path(), "/")
	implementations, _ := s.tracer.implementationsOf(service.typ, s.providers)
	for _, t := range implementations {
		named := t.Obj().Name()
		isNamed := func(word string) bool {
			return s.uses.pointcut[word] && (word == named || !slices.Contains(ownPath, word))
		}
		if slices.ContainsFunc(append(strings.Split(t.Obj().Pkg().Path(), "/"), named), isNamed) {
			return "a pointcut may select " + short(t)
		}
		if marker := s.markerOf(t); marker != "" {
			return short(t) + " has the marker " + marker
		}
	}
	return ""
}

func pointee(t types.Type) types.Type {
	if pointer, ok := t.(*types.Pointer); ok {
		return types.Unalias(pointer.Elem())
	}
	return t
}
