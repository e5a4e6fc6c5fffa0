package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// service is a woven interface, and a type that the program provides behind it.
type service struct {
	wovenInterface
	Implementation implementation
}

// returned is what a function may return as an interface.
type returned struct {
	Interface      string
	Implementation implementation
	From, FromAs   string // or else: what the function From returns as the interface FromAs
}

func (r *reader) returnedBy(signature *types.Signature, block *ast.BlockStmt) (all []returned) {
	results := slices.Collect(signature.Results().Variables())
	for result := range spread(signature.Results(), "Out") {
		if !types.IsInterface(result.Type()) || isError(result.Type()) || holdsAnything(result.Type()) {
			continue
		}
		var values []ast.Expr
		for _, a := range r.assignments[result.Origin()] { // to a named result, or to a field of an fx.Out struct
			if within(a.from, block) {
				values = append(values, a.value)
			}
		}
		if n := slices.Index(results, result); n >= 0 {
			for _, statement := range returnsIn(block) {
				values = append(values, nth(statement.Results, n))
			}
		}
		for _, value := range values {
			all = append(all, r.returnedAs(looseKey(result.Type()), value)...)
		}
	}
	return all
}

func (r *reader) returnedAs(iface string, value ast.Expr) (all []returned) {
	for _, source := range r.sourcesOf(value) {
		if source == nil {
			continue
		}
		t := r.TypeOf(source)
		if tuple, ok := t.(*types.Tuple); ok {
			t = tuple.At(0).Type()
		}
		call, isCall := source.(*ast.CallExpr)
		switch i := r.implementationOf(t); {
		case len(i.Methods) > 0:
			all = append(all, returned{Interface: iface, Implementation: i})
		case isCall && r.Types[call.Fun].IsType():
			all = append(all, r.returnedAs(iface, call.Args[0])...)
		case isCall && types.IsInterface(t):
			all = append(all, returned{Interface: iface, From: r.keyOf(call.Fun), FromAs: looseKey(t)})
		}
	}
	return all
}

func (p *program) findServices() (all []service) {
	for _, woven := range p.Interfaces {
		for _, from := range p.Providers {
			for _, v := range from.Values {
				if !v.isProvidedAs(woven.Type.Key) {
					continue
				}
				for _, i := range append(p.behind(from.Func, v.Type.Key, map[string]bool{}), v.Implementation) {
					all = append(all, service{woven, i})
				}
			}
		}
	}
	return all
}

// isProvidedAs reports whether v is the value that Decorate would wrap for the interface.
func (v provided) isProvidedAs(iface string) bool {
	return iface != "" && !v.Named && (slices.Contains(v.As, iface) || len(v.As) == 0 && v.Type.Key == iface)
}

// behind returns the types that a function may return as the interface.
func (p *program) behind(key, iface string, seen map[string]bool) (all []implementation) {
	if seen[key] {
		return nil
	}
	seen[key] = true
	for _, r := range p.function(key).Returns {
		if mayBeSame(r.Interface, iface) {
			all = append(append(all, r.Implementation), p.behind(r.From, r.FromAs, seen)...)
		}
	}
	return all
}
