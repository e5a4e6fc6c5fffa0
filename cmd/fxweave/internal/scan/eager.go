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
	ownPath := strings.Split(service.typ.Obj().Pkg().Path(), "/")
	for _, t := range s.implementationsOf(service) {
		named := t.Obj().Name()
		isNamed := func(word string) bool {
			return s.uses.pointcut[word] && (word == named || !slices.Contains(ownPath, word))
		}
		if slices.ContainsFunc(append(strings.Split(t.Obj().Pkg().Path(), "/"), named), isNamed) {
			return "a pointcut may select " + short(t)
		}
		if s.hasMarker(t) {
			return short(t) + " has a marker"
		}
	}
	return ""
}

// implementationsOf returns the types that the service's constructors return, or if one hides that, all in the program that would do.
func (s *scanner) implementationsOf(service *service) (all []*types.Named) {
	for _, p := range service.providers {
		if t, ok := pointee(p.concrete).(*types.Named); ok && !types.IsInterface(t) && t.Obj().Pkg() != nil {
			all = append(all, t)
		}
	}
	if len(all) == len(service.providers) {
		return all
	}
	iface := service.typ.Underlying().(*types.Interface)
	for _, p := range s.program.Packages {
		for _, name := range p.Types.Scope().Names() {
			obj, _ := p.Types.Scope().Lookup(name).(*types.TypeName)
			if obj == nil || obj.IsAlias() || types.IsInterface(obj.Type()) {
				continue
			}
			if t, ok := obj.Type().(*types.Named); ok && (t.TypeParams().Len() == 0 && types.Implements(types.NewPointer(t), iface) || hasNamesOf(t, iface)) {
				all = append(all, t)
			}
		}
	}
	return all
}

// hasNamesOf stands in for types.Implements where t is generic.
func hasNamesOf(t *types.Named, iface *types.Interface) bool {
	if t.TypeParams().Len() == 0 {
		return false
	}
	methods := types.NewMethodSet(types.NewPointer(t))
	return !slices.ContainsFunc(slices.Collect(iface.Methods()), func(m *types.Func) bool { return methods.Lookup(m.Pkg(), m.Name()) == nil })
}

func pointee(t types.Type) types.Type {
	if pointer, ok := t.(*types.Pointer); ok {
		return types.Unalias(pointer.Elem())
	}
	return t
}

// hasMarker reports whether t, or a type that it embeds, is or has a marker: a built-in one, or one that the program looks for.
func (s *scanner) hasMarker(t types.Type, outer ...types.Type) bool {
	if slices.Contains(outer, t) {
		return false
	}
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if f := selection.Obj().(*types.Func); f.Signature().Params().Len() == 0 && slices.Contains(markerMethods(), f.Name()) {
			return true
		}
	}
	for _, marker := range s.uses.markers {
		if iface, ok := marker.Underlying().(*types.Interface); ok && !hasTypeParam(marker) && types.Implements(types.NewPointer(t), iface) || types.Identical(pointee(marker), t) {
			return true
		}
	}
	fields, ok := t.Underlying().(*types.Struct)
	return ok && slices.ContainsFunc(slices.Collect(fields.Fields()), func(f *types.Var) bool {
		return f.Embedded() && s.hasMarker(pointee(types.Unalias(f.Type())), append(outer, t)...)
	})
}

func markerMethods() []string {
	return strings.Fields(`AllowsAnyone BreakerPolicy BulkheadPolicy DurableName FeatureSwitch Interceptors KeepsSequence
		LogsExecutionTime LogsPayload MustBeServed QueueName RateLimitPolicy Requirements Retries RetryPolicy RunsAsync
		SkipsTransaction TimeoutPolicy TransactionDatabase TransactionOptions UsesInbox`)
}
