package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// providerSearch finds the constructors in an argument of Provide.
type providerSearch struct {
	*reader
	supplied  bool                      // the argument holds values, not constructors
	open      map[ast.Expr]bool         // what is being searched, which a variable may lead back to
	arguments map[*types.Var][]ast.Expr // of the functions that the search has gone into
}

func (s providerSearch) in(expressions ...ast.Expr) (found []provider) {
	for _, e := range expressions {
		if e != nil && !s.open[e] {
			s.open[e] = true
			found = append(found, s.inOne(ast.Unparen(e))...)
			delete(s.open, e)
		}
	}
	return found
}

func (s providerSearch) inOne(e ast.Expr) []provider {
	t := s.TypeOf(e)
	if t == nil {
		return nil
	}
	if !holdsAnything(t) {
		return s.providerOf(e, t)
	}
	switch e := e.(type) {
	case *ast.CompositeLit:
		if nameIn(fxPath, t) != "Annotated" {
			return s.in(e.Elts...)
		}
		return changeValues(s.in(s.fieldIn(e, "Target")), func(v *provided) {
			v.Named = s.fieldIn(e, "Name") != nil || s.fieldIn(e, "Group") != nil
		})
	case *ast.CallExpr:
		return s.inCall(e)
	}
	if v := s.localOf(e); v != nil {
		values, unassigned := s.valuesOf(v, e.Pos())
		if unassigned {
			values = append(values, s.arguments[v]...)
		}
		return s.in(values...)
	}
	return s.inGlobal(s.objectOf(e))
}

// holdsAnything is true of the types that do not show which constructors they hold.
func holdsAnything(t types.Type) bool {
	return oneOf(typeKey(t.Underlying()), "any", "[](any)") || nameIn(fxPath, t) == "Annotated"
}

func (s providerSearch) inCall(call *ast.CallExpr) []provider {
	f := s.callee(call)
	switch {
	case funcKey(f) == fxPath+".Annotate":
		return s.annotate(s.in(call.Args[0]), call.Args[1:])
	case s.objectOf(call.Fun) == types.Universe.Lookup("append"), funcKey(f) == "slices.Concat", s.Types[call.Fun].IsType():
		return s.in(call.Args...)
	case f == nil:
		return nil
	}
	params := f.Signature().Params()
	for n := range params.Len() {
		args := call.Args[min(n, len(call.Args)):]
		if n < params.Len()-1 {
			args = args[:min(1, len(args))]
		}
		s.arguments[params.At(n)] = args
	}
	return s.inGlobal(f)
}

// inGlobal searches what a package's variable holds, or what its function returns.
func (s providerSearch) inGlobal(obj types.Object) (found []provider) {
	if !s.inModule(obj) || !isGlobal(obj) {
		return nil
	}
	if obj.Pkg() != s.pkg {
		for _, list := range s.summaries[pathOf(obj)].Lists {
			if list.Name == obj.Name() && !s.supplied {
				return slices.Clone(list.Providers)
			}
		}
		return nil
	}
	switch obj := obj.(type) {
	case *types.Var:
		for _, a := range s.assignments[obj] {
			if holdsAnything(obj.Type()) {
				found = append(found, s.in(a.value)...)
			}
		}
	case *types.Func:
		if d, results := s.declarations[obj], obj.Signature().Results(); d != nil && results.Len() == 1 && holdsAnything(results.At(0).Type()) {
			for _, statement := range returnsIn(d.Body) {
				found = append(found, s.in(statement.Results...)...)
			}
		}
	}
	return found
}

func (s providerSearch) providerOf(e ast.Expr, t types.Type) []provider {
	signature := signatureOf(t)
	if _, isHandler := routeOf(t); isHandler || s.supplied {
		return []provider{{Values: []provided{s.providedOf(t)}}}
	} else if signature == nil {
		return nil
	}
	var p provider
	if sources := s.sourcesOf(e); len(sources) == 1 {
		p.Func = s.keyOf(sources[0])
	}
	for v, named := range spread(signature.Results(), "Out") {
		if value := s.providedOf(v.Type()); !isError(v.Type()) {
			value.Named = named
			p.Values = append(p.Values, value)
		}
	}
	for v := range spread(signature.Params(), "In") {
		p.Needs = append(p.Needs, typeKey(v.Type()))
	}
	return []provider{p}
}
