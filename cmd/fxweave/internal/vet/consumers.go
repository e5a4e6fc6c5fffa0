package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// parameter is one whose type is concrete and is declared in the user's module, or such a field of an fx.In struct.
type parameter struct {
	At       place
	Type     typeName // the key is of the type that it points to, if it is a pointer
	Selected []string // the methods and fields that are used on it, or on a field that keeps it
	Kept     bool     // a field keeps it
}

func (r *reader) concreteParameters(signature *types.Signature) (all []parameter) {
	if signature.Recv() != nil {
		return nil
	}
	for v, isNamed := range spread(signature.Params(), "In") {
		if i := r.implementationOf(v.Type()); len(i.Methods) > 0 && !isNamed && v.Pkg() == r.pkg {
			p := parameter{At: r.placeOf(v.Pos()), Type: typeName{i.Type, nameOf(v.Type()).Text}}
			if r.readUses(&p, v, map[*types.Var]bool{}); p.Kept || len(p.Selected) > 0 {
				all = append(all, p)
			}
		}
	}
	return all
}

// readUses adds what is done with v to p.
func (r *reader) readUses(p *parameter, v *types.Var, seen map[*types.Var]bool) {
	if seen[v] {
		return
	}
	seen[v] = true
	for _, use := range r.uses[v] {
		if selector, ok := use.Parent().Node().(*ast.SelectorExpr); ok && selector.Sel == use.Node() {
			use = use.Parent()
		}
		var keeper types.Object
		switch parent := use.Parent().Node().(type) {
		case *ast.SelectorExpr:
			p.Selected = append(p.Selected, parent.Sel.Name)
		case *ast.KeyValueExpr:
			if parent.Value == use.Node() {
				keeper = r.objectOf(parent.Key)
			}
		case *ast.CompositeLit:
			for field, value := range r.fieldsOf(parent) {
				if value == use.Node() {
					keeper = field.Origin()
				}
			}
		case *ast.AssignStmt:
			if n := slices.Index(parent.Rhs, use.Node().(ast.Expr)); n >= 0 {
				keeper = r.objectOf(parent.Lhs[n])
			}
		}
		if keeper, ok := keeper.(*types.Var); ok {
			p.Kept = p.Kept || keeper.IsField()
			r.readUses(p, keeper, seen)
		}
	}
}

// concreteConsumers finds the constructors and invoked functions that go round a proxy. One that uses
// only what the interface lacks, such as Start and Stop, has no other way.
func (p *program) concreteConsumers() (found []finding) {
	for _, from := range p.Providers {
		for _, taken := range p.function(from.Func).Takes {
			for _, s := range p.services {
				isWoven := func(name string) bool { return s.method(name) != nil }
				providesIt := slices.ContainsFunc(from.Values, func(v provided) bool { return v.isProvidedAs(s.Type.Key) })
				if taken.Type.Key == "" || taken.Type.Key != s.Implementation.Type || providesIt || p.hasAlternatives(s) {
					continue
				}
				if slices.ContainsFunc(taken.Selected, isWoven) || len(taken.Selected) == 0 && !p.returnsItself(from, s) {
					found = append(found, findingAt(taken.At, "%s is the type behind the woven %s, so calls of it skip the interceptors: take %[2]s",
						taken.Type.Text, s.Type.Text))
					break
				}
			}
		}
	}
	return found
}

// returnsItself reports whether a constructor only hands the type on, as another interface.
func (p *program) returnsItself(from provider, s service) bool {
	return slices.ContainsFunc(p.function(from.Func).Returns, func(r returned) bool { return r.Implementation.Type == s.Implementation.Type })
}

// hasAlternatives reports whether the interface has several providers, as it may under a condition. A
// consumer that took the interface might then get another type than the one that it needs.
func (p *program) hasAlternatives(s service) bool {
	places := map[place]bool{}
	for _, from := range p.Providers {
		if slices.ContainsFunc(from.Values, func(v provided) bool { return v.isProvidedAs(s.Type.Key) }) {
			places[from.At] = true
		}
	}
	return len(places) > 1
}
