package container

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
)

// requirement is a constructor's need for a handler that the same call does not provide.
type requirement struct {
	typ reflect.Type
	by  handler.Source
}

// requirements lists each type once: an interface of package handler, or by mistake, a handler's concrete type.
func (r *registration) requirements(constructors []*constructor) (all []requirement) {
	seen := map[reflect.Type]bool{}
	for _, c := range constructors {
		for _, p := range c.params {
			if p.optional || seen[p.typ] || r.byInterface[p.typ] != nil {
				continue
			}
			seen[p.typ] = true
			if p.mayBeHandler() && p.typ.PkgPath() == reflect.TypeFor[handler.Kind]().PkgPath() || len(tagsOf(p.typ)) > 0 {
				all = append(all, requirement{p.typ, c.source})
			}
		}
	}
	return all
}

// explainMissing says why dig could not meet a requirement. dig would say only that the type is
// missing. It returns nil if another error gives the reason.
func (all registry) explainMissing(req requirement) error {
	if all.handlerFor(req.typ) != nil {
		return nil // that handler lacks a dependency, which dig will name
	}
	handle, _ := handleShape(req.typ)
	for _, r := range all {
		if slices.Contains(r.rejected, handle.message) {
			return nil
		}
	}
	for _, d := range all.handlers() {
		switch {
		case d.binding.Message != handle.message:
		case d.providedAs == nil:
			return fmt.Errorf("%v: missing type: %v: %v is a listener, which cannot be injected: take the *bus.Bus, and call bus.Publish", req.by, req.typ, d)
		default:
			return fmt.Errorf("%v: missing type: %v: %v is offered only as a %v: ask for that", req.by, req.typ, d, d.providedAs)
		}
	}
	return fmt.Errorf("%v: missing type: %v: give the constructor of its handler to fxweave.Provide or container.Provide; "+
		"if you provide it yourself, a dependency of it is missing", req.by, req.typ)
}
