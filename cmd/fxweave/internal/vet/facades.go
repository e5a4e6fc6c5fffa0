package vet

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
	"strings"
)

// wovenInterface is the interface of a facade, or of container.Command or the like.
type wovenInterface struct {
	Type    typeName
	Methods []wovenMethod // less those that are skipped
	In      string        // the key of the function that returns the decoration
}

type wovenMethod struct {
	Name  string
	Route route
	Tags  []string // the names of their types, without the packages

	call *ast.CallExpr // of package facade; for the reader only
}

// method returns nil for a method that is not intercepted.
func (w wovenInterface) method(name string) *wovenMethod {
	if n := slices.IndexFunc(w.Methods, func(m wovenMethod) bool { return m.Name == name }); n >= 0 {
		return &w.Methods[n]
	}
	return nil
}

func (r *reader) readDecoration(c *ast.CallExpr) {
	name := funcIn(module+"/container", r.callee(c))
	if name != "Facade" && !isKind(name) {
		return
	}
	args := slices.Collect(r.typeArgs(c.Fun).Types())
	woven := wovenInterface{Type: nameOf(args[0])}
	if name == "Facade" {
		woven.Methods = r.methodsWovenIn(c)
	} else {
		woven.Methods = []wovenMethod{{Name: "Handle", Route: newRoute(name, args[1:]...)}}
	}
	for f, d := range r.declarations {
		if within(c.Pos(), d) {
			woven.In = funcKey(f)
		}
	}
	r.out.Interfaces = append(r.out.Interfaces, woven)
}

// methodsWovenIn reads each facade.Func(w, facade.Method{...}, ...) and the like.
func (r *reader) methodsWovenIn(node ast.Node) (all []wovenMethod) {
	for node := range ast.Preorder(node) {
		c, ok := node.(*ast.CallExpr)
		if !ok || len(c.Args) != 3 || funcIn(module+"/facade", r.callee(c)) == "" {
			continue
		}
		name := r.Types[r.fieldIn(c.Args[1], "Name")].Value
		if name == nil {
			continue
		}
		kind := strings.TrimPrefix(lastName(r.fieldIn(c.Args[1], "Kind")), "Kind")
		if !isKind(kind) {
			kind = ""
		}
		of := slices.Collect(r.typeArgs(c.Fun).Types())
		if r.callee(c).Name() == "Seq2" { // its items are pairs
			of = of[:1]
		}
		m := wovenMethod{Name: constant.StringVal(name), Route: newRoute(kind, of...), call: c}
		if tags := literalOf(r.fieldIn(c.Args[1], "Tags")); tags != nil {
			for _, tag := range tags.Elts {
				if literal := literalOf(tag); literal != nil {
					m.Tags = append(m.Tags, lastName(literal.Type))
				}
			}
		}
		all = append(all, m)
	}
	return all
}

// lastName returns X for X and for pkg.X, or else "".
func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// returnsDecorations reports whether f returns a container.Decoration or a slice of them.
func returnsDecorations(f *types.Func) bool {
	results := f.Signature().Results()
	const decoration = module + "/container.Decoration"
	return results.Len() == 1 && oneOf(typeKey(results.At(0).Type()), decoration, "[]("+decoration+")")
}
