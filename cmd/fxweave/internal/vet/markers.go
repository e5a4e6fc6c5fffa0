package vet

import (
	"go/types"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/markers"
)

// nearMarker is a method that looks like a marker and is not one.
type nearMarker struct {
	Finding finding
	Marker  string // the name that it should have
}

// nearMarkerOf returns nil for a method that its package uses, since that has another purpose.
func (r *reader) nearMarkerOf(f *types.Func) *nearMarker {
	if f.Signature().Recv() == nil || len(r.uses[f]) > 0 {
		return nil
	}
	signature := markers.SignatureOf(f)
	for _, m := range markers.All() {
		sameName, sameSignature := f.Name() == m.Name, signature == m.Signature
		// Only a marker has reason to return one of these types.
		telling := strings.Contains(m.Signature, ".") && strings.Replace(signature, "*", "", 1) == m.Signature
		if sameName && sameSignature {
			return nil
		}
		if sameName && !takesContext(f.Signature()) || telling || sameSignature && nearlyEqual(f.Name(), m.Name) {
			return &nearMarker{findingAt(r.placeOf(f.Pos()), "%s%s is nearly a marker, and is not read as one: declare it as %s%s",
				f.Name(), signature, m.Name, m.Signature), m.Name}
		}
	}
	return nil
}

// nearlyEqual reports whether two names differ only in case and by one edit: a letter more, less
// or changed, or two letters swapped.
func nearlyEqual(a, b string) bool {
	a, b = strings.ToLower(a), strings.ToLower(b)
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && b == string([]byte{a[1], a[0]})
}

// nearMarkers finds those of handlers and of woven types.
func (p *program) nearMarkers() (found []finding) {
	check := func(i implementation, woven wovenInterface) {
		for _, m := range i.Methods {
			near := p.function(m.Key).NearMarker
			if near != nil && woven.method(m.Name) == nil && !p.mayCall(m, near) && (m.Name == near.Marker || i.keyOf(near.Marker) == "") {
				found = append(found, near.Finding)
			}
		}
	}
	for _, h := range p.Handlers {
		check(h, wovenInterface{})
	}
	for _, s := range p.services {
		check(s.Implementation, s.wovenInterface)
	}
	return found
}

// mayCall reports whether the program calls m, which then has another purpose. For a method that has the very name of
// a marker, such as Retries() int, any call of that name counts, since it may reach m through an interface.
func (p *program) mayCall(m method, near *nearMarker) bool {
	for _, f := range p.functions {
		if slices.ContainsFunc(f.Calls, func(c call) bool {
			return c.Callee == m.Key || m.Name == near.Marker && strings.HasSuffix(c.Callee, "."+m.Name)
		}) {
			return true
		}
	}
	return false
}
