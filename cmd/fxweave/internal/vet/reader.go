package vet

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// reader makes the summary of one package.
type reader struct {
	*types.Info
	fset  *token.FileSet
	pkg   *types.Package
	files []*ast.File
	root  inspector.Cursor

	out       *summary
	summaries map[string]*summary // by path: out, and those of the imported packages of the user's module

	declarations map[*types.Func]*ast.FuncDecl
	uses         map[types.Object][]inspector.Cursor
	assignments  map[*types.Var][]assignment
	silenced     map[*token.File]func(line int) bool
}

// newReader adds the package's summary, still empty, to summaries.
func newReader(pass *analysis.Pass, files []*ast.File, summaries map[string]*summary) *reader {
	r := &reader{
		Info: pass.TypesInfo, fset: pass.Fset, pkg: pass.Pkg, files: files, root: inspector.New(files).Root(),
		out: &summary{Path: pass.Pkg.Path()}, summaries: summaries,
		declarations: map[*types.Func]*ast.FuncDecl{}, uses: map[types.Object][]inspector.Cursor{},
		assignments: map[*types.Var][]assignment{}, silenced: map[*token.File]func(int) bool{},
	}
	summaries[r.out.Path] = r.out
	for _, file := range files {
		r.silenced[r.fset.File(file.FileStart)] = silencedLines(r.fset, file)
	}
	for c := range r.root.Preorder() {
		switch node := c.Node().(type) {
		case *ast.FuncDecl:
			if f, ok := r.Defs[node.Name].(*types.Func); ok && node.Body != nil {
				r.declarations[f] = node
			}
		case *ast.Ident:
			if obj := r.objectOf(node); obj != nil && r.Uses[node] != nil {
				r.uses[obj] = append(r.uses[obj], c)
			}
		default:
			r.readAssignments(c)
		}
	}
	return r
}

func (r *reader) read() {
	for c := range r.root.Preorder() {
		switch node := c.Node().(type) {
		case *ast.FuncDecl:
			if f, ok := r.Defs[node.Name].(*types.Func); ok && node.Body != nil {
				r.readDirectives(node.Name, node.Doc)
				r.readFunction(&function{Key: funcKey(f), NearMarker: r.nearMarkerOf(f)}, node, f.Signature(), node.Body)
			}
		case *ast.FuncLit:
			r.readFunction(&function{Key: r.keyOf(node)}, node, r.TypeOf(node).(*types.Signature), node.Body)
		case *ast.TypeSpec:
			r.readHandlerType(node)
		case *ast.InterfaceType:
			for _, field := range node.Methods.List {
				for _, name := range field.Names {
					r.readDirectives(name, field.Doc, field.Comment)
				}
			}
		case *ast.CallExpr:
			r.readProvide(node)
			r.readBusCall(node)
			r.readDecoration(node)
		case *ast.Ident:
			r.readUse(c)
		}
		r.readHandlerFuncs(c.Node())
	}
	r.readLists()
	r.readGenerated()
}

func (r *reader) readFunction(f *function, node ast.Node, signature *types.Signature, block *ast.BlockStmt) {
	f.TakesContext = takesContext(signature)
	f.Returns = r.returnedBy(signature, block)
	f.Takes = r.concreteParameters(signature)
	(&body{reader: r, function: f, node: node, signature: signature}).walk(block, false)
	if len(f.Losses)+len(f.Calls)+len(f.Returns)+len(f.Takes) > 0 || f.NearMarker != nil {
		r.out.Functions = append(r.out.Functions, f)
	}
}

// inModule reports whether obj is declared in the user's module.
func (r *reader) inModule(obj types.Object) bool {
	return obj != nil && obj.Pkg() != nil && r.summaries[obj.Pkg().Path()] != nil
}

// objectOf returns what e names, if it is a name: x, pkg.X, x.field, x.Method, or one of these
// with type arguments.
func (r *reader) objectOf(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		switch obj := r.ObjectOf(e).(type) {
		case *types.Func:
			return obj.Origin()
		case *types.Var:
			return obj.Origin()
		default:
			return obj
		}
	case *ast.SelectorExpr:
		return r.objectOf(e.Sel)
	case *ast.IndexExpr:
		if r.Types[e.Index].IsType() {
			return r.objectOf(e.X)
		}
	case *ast.IndexListExpr:
		return r.objectOf(e.X)
	}
	return nil
}

// keyOf returns the key of the function that e is, or "".
func (r *reader) keyOf(e ast.Expr) string {
	if literal, ok := ast.Unparen(e).(*ast.FuncLit); ok {
		return fmt.Sprint(r.fset.PositionFor(literal.Pos(), false))
	}
	f, _ := r.objectOf(e).(*types.Func)
	return funcKey(f)
}

// callee returns the function or method that is called by name, or nil.
func (r *reader) callee(call *ast.CallExpr) *types.Func {
	f, _ := typeutil.Callee(r.Info, call).(*types.Func)
	return f
}

// typeArgs returns the type arguments of a generic function in a call, given or inferred.
func (r *reader) typeArgs(fun ast.Expr) *types.TypeList {
	switch fun := ast.Unparen(fun).(type) {
	case *ast.Ident:
		return r.Instances[fun].TypeArgs
	case *ast.SelectorExpr:
		return r.typeArgs(fun.Sel)
	case *ast.IndexExpr:
		return r.typeArgs(fun.X)
	case *ast.IndexListExpr:
		return r.typeArgs(fun.X)
	}
	return nil
}

// returnsIn returns the return statements of a function's body, less those of the functions inside it.
func returnsIn(block *ast.BlockStmt) (all []*ast.ReturnStmt) {
	ast.Inspect(block, func(node ast.Node) bool {
		if statement, ok := node.(*ast.ReturnStmt); ok {
			all = append(all, statement)
		}
		_, isFunction := node.(*ast.FuncLit)
		return !isFunction
	})
	return all
}

// contains reports whether root has a node of the type N for which holds is true.
func contains[N ast.Node](root ast.Node, holds func(N) bool) bool {
	for node := range ast.Preorder(root) {
		if n, ok := node.(N); ok && holds(n) {
			return true
		}
	}
	return false
}

func within(pos token.Pos, node ast.Node) bool { return node.Pos() <= pos && pos < node.End() }
