package vet

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/inspector"
)

// generatedFunc is Woven, or a function such as WeaveCatalog.
type generatedFunc struct {
	At     place
	Key    string
	Call   string // as Decorate takes it
	InMain bool
}

func (r *reader) readGenerated() {
	for _, file := range r.files {
		generator := generatorOf(file)
		for _, d := range file.Decls {
			d, ok := d.(*ast.FuncDecl)
			if !ok || d.Recv != nil {
				continue
			}
			f := r.Defs[d.Name].(*types.Func)
			g := generatedFunc{r.placeOf(f.Pos()), funcKey(f), f.Name() + "()", r.pkg.Name() == "main"}
			if generator == "scan" && f.Name() == "Woven" {
				g.Call += "..."
			} else if generator != "facade" || !returnsDecorations(f) {
				continue
			}
			r.out.Generated = append(r.out.Generated, g)
		}
	}
}

// readUse reads an identifier.
func (r *reader) readUse(c inspector.Cursor) {
	obj := r.Uses[c.Node().(*ast.Ident)]
	if pathOf(obj) == module && obj.Name() == "Module" || pathOf(obj) == module+"/container" && obj.Name() == "Seal" {
		r.out.Seals = true
	}
	if f, ok := obj.(*types.Func); ok && returnsDecorations(f) && r.mayReachDecorate(c) {
		r.out.Used = append(r.out.Used, funcKey(f))
	}
}

// mayReachDecorate is false if the value of the expression is thrown away, or is given to Fx or to Provide.
func (r *reader) mayReachDecorate(c inspector.Cursor) bool {
	switch parent := c.Parent().Node().(type) {
	case *ast.SelectorExpr, *ast.IndexExpr, *ast.IndexListExpr, *ast.ParenExpr:
		return r.mayReachDecorate(c.Parent())
	case *ast.CallExpr:
		if parent.Fun == c.Node() {
			return r.mayReachDecorate(c.Parent())
		}
		return !oneOf(funcKey(r.callee(parent)), fxPath+".Provide", fxPath+".Decorate", fxPath+".Invoke", module+".Provide")
	case *ast.AssignStmt:
		return len(parent.Lhs) > 1 || lastName(parent.Lhs[0]) != "_"
	case *ast.ValueSpec:
		return len(parent.Names) > 1 || parent.Names[0].Name != "_"
	case *ast.ExprStmt:
		return false
	}
	return true
}

// unusedFacades finds the generated functions that a whole program does not give to Decorate.
func (p *program) unusedFacades() (found []finding) {
	for _, g := range p.Generated {
		if p.isMain && !slices.Contains(p.Used, g.Key) && p.needs(g) {
			found = append(found, findingAt(g.At, "%s is never given to Decorate, so its methods run unwrapped: add fxweave.Decorate(%s)",
				strings.TrimSuffix(g.Call, "..."), g.Call))
		}
	}
	return found
}

// needs reports whether the program lacks g. A library's facade may be meant for another program, so it is
// needed only by one that uses fxweave, provides the interface, and does not weave that in another way.
func (p *program) needs(g generatedFunc) bool {
	n := slices.IndexFunc(p.Interfaces, func(w wovenInterface) bool { return w.In == g.Key })
	if n < 0 { // it is Woven
		return g.InMain || p.Seals && !slices.ContainsFunc(p.Used, func(key string) bool { return strings.HasSuffix(key, ".Woven") })
	}
	iface := p.Interfaces[n].Type.Key
	isProvided := false
	for _, from := range p.Providers {
		if slices.ContainsFunc(from.Values, func(v provided) bool { return v.isProvidedAs(iface) }) {
			if from.At.Silenced {
				return false
			}
			isProvided = true
		}
	}
	wovenOtherwise := slices.ContainsFunc(p.Interfaces, func(w wovenInterface) bool { return w.Type.Key == iface && slices.Contains(p.Used, w.In) })
	return g.InMain || p.Seals && isProvided && !wovenOtherwise
}
