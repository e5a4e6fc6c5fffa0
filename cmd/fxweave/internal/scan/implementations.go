package scan

import (
	"go/ast"
	"go/types"
	"slices"
)

// implementationsOf returns the types that the constructors of an interface return. If it
// cannot follow one, it returns all the types of the program that would do, and false.
func (t *tracer) implementationsOf(service types.Type, providers []*provider) (all []*types.Named, exact bool) {
	iface, complete, seen := service.Underlying().(*types.Interface), true, map[ast.Expr]bool{}
	var visit func(candidates []expr)
	follow := func(in map[types.Object][]expr, obj types.Object) {
		candidates, known := in[obj]
		complete = complete && known
		visit(candidates)
	}
	visit = func(candidates []expr) {
		for _, e := range candidates {
			typ := e.typeOf()
			if tuple, ok := typ.(*types.Tuple); ok && tuple.Len() > 0 {
				typ = tuple.At(0).Type()
			}
			if seen[e.Expr] || !hasNamesOf(typ, iface) { // another result, or nil
				continue
			}
			seen[e.Expr] = true
			if named, ok := pointee(types.Unalias(typ)).(*types.Named); ok && !types.IsInterface(named) {
				all = append(all, named)
			} else if callee := e.callee(); callee != nil {
				follow(t.returned, callee)
			} else {
				follow(t.assigned, e.object())
			}
		}
	}
	for _, p := range providers {
		if p.tag != "" || p.typ == nil || !types.Identical(p.typ, service) {
			continue
		}
		named, _ := pointee(p.concrete).(*types.Named)
		literal, _ := p.from.Expr.(*ast.FuncLit)
		switch {
		case named != nil && !types.IsInterface(named):
			all = append(all, named)
		case p.result != nil && len(t.assigned[p.result]) > 0: // a field of an fx.Out, or a named result
			follow(t.assigned, p.result)
		case literal != nil:
			visit(p.from.all(returnedIn(literal.Body)))
		default:
			follow(t.returned, p.from.object())
		}
	}
	if complete {
		return all, true
	}
	for _, p := range t.packages {
		for _, name := range p.Types.Scope().Names() {
			obj, _ := p.Types.Scope().Lookup(name).(*types.TypeName)
			if obj == nil || types.IsInterface(obj.Type()) {
				continue
			}
			if named, ok := obj.Type().(*types.Named); ok && hasNamesOf(types.NewPointer(named), iface) {
				all = append(all, named)
			}
		}
	}
	return all, false
}

// hasNamesOf stands in for types.Implements, which cannot judge a generic type.
func hasNamesOf(t types.Type, iface *types.Interface) bool {
	methods := types.NewMethodSet(t)
	return !slices.ContainsFunc(slices.Collect(iface.Methods()), func(m *types.Func) bool { return methods.Lookup(m.Pkg(), m.Name()) == nil })
}
