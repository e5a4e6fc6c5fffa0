package scan

import (
	"go/ast"
	"go/types"
	"iter"

	"golang.org/x/tools/go/packages"
)

// tracer follows an argument of type any back to the expressions that it may come from: through variables,
// fields, slices and the program's own functions. It ignores the order of statements and their conditions.
type tracer struct {
	packages []*packages.Package
	assigned map[types.Object][]expr // what is put into a variable or a field, or what it ranges over
	returned map[types.Object][]expr // the first results of a function
	calls    map[types.Object][]expr // of a function
	params   map[types.Object]param
}

type param struct {
	of    *types.Func
	index int
}

func newTracer(all []*packages.Package) *tracer {
	t := &tracer{all, map[types.Object][]expr{}, map[types.Object][]expr{}, map[types.Object][]expr{}, map[types.Object]param{}}
	for at := range t.nodes() {
		t.index(at)
	}
	return t
}

// place is a node of the program, and the function that is declared round it, if any.
type place struct {
	ast.Node
	info   *types.Info
	within *types.Func
}

func (p place) expr(e ast.Expr) expr { return expr{ast.Unparen(e), p.info, nil} }

func (t *tracer) nodes() iter.Seq[place] {
	return func(yield func(place) bool) {
		for _, p := range t.packages {
			for _, file := range p.Syntax {
				for _, decl := range file.Decls {
					var within *types.Func
					if f, ok := decl.(*ast.FuncDecl); ok {
						within, _ = p.TypesInfo.Defs[f.Name].(*types.Func)
					}
					for node := range ast.Preorder(decl) {
						if !yield(place{node, p.TypesInfo, within}) {
							return
						}
					}
				}
			}
		}
	}
}

func (t *tracer) index(at place) {
	assign := func(to, from ast.Expr) {
		if obj := at.expr(to).object(); obj != nil {
			t.assigned[obj] = append(t.assigned[obj], at.expr(from))
		}
	}
	switch node := at.Node.(type) {
	case *ast.AssignStmt:
		for n, from := range node.Rhs { // of a call with several results, the first
			assign(node.Lhs[min(n, len(node.Lhs)-1)], from)
		}
	case *ast.ValueSpec:
		for n, from := range node.Values {
			assign(node.Names[min(n, len(node.Names)-1)], from)
		}
	case *ast.KeyValueExpr:
		if field, ok := at.expr(node.Key).object().(*types.Var); ok && field.IsField() {
			assign(node.Key, node.Value)
		}
	case *ast.RangeStmt:
		if node.Value != nil {
			assign(node.Value, node.X)
		}
	case *ast.CallExpr:
		if f, ok := at.expr(node).callee().(*types.Func); ok {
			t.calls[f] = append(t.calls[f], at.expr(node))
		}
	case *ast.FuncDecl:
		if at.within == nil || node.Body == nil {
			return
		}
		for n := range at.within.Signature().Params().Len() {
			t.params[at.within.Signature().Params().At(n)] = param{at.within, n}
		}
		ast.Inspect(node.Body, func(inner ast.Node) bool {
			if statement, ok := inner.(*ast.ReturnStmt); ok && len(statement.Results) > 0 {
				t.returned[at.within] = append(t.returned[at.within], at.expr(statement.Results[0]))
			}
			_, isLiteral := inner.(*ast.FuncLit)
			return !isLiteral
		})
	}
}

// origins returns the expressions that the given ones may stand for. A slice stands for its elements.
func (t *tracer) origins(from ...expr) (found []expr) {
	seen := map[expr]bool{} // there are cycles, as in list = append(list, f)
	var visit func(expr)
	visit = func(e expr) {
		if seen[e] || e.info.Types[e.Expr].IsNil() {
			return
		}
		seen[e] = true
		sources, followed := t.sources(e)
		if !followed {
			found = append(found, e)
		}
		for _, source := range sources {
			visit(source)
		}
	}
	for _, e := range from {
		visit(e)
	}
	return found
}

// sources takes one step back from e. It reports false if e is an origin, or cannot be followed.
func (t *tracer) sources(e expr) ([]expr, bool) {
	if !hidesValue(e.typeOf()) {
		return nil, false
	}
	switch x := e.Expr.(type) {
	case *ast.CompositeLit:
		if isType(e.typeOf(), fxPath, "Annotated") {
			return nil, false
		}
		var elements []expr
		for _, element := range x.Elts {
			if pair, ok := element.(*ast.KeyValueExpr); ok {
				element = pair.Value
			}
			elements = append(elements, e.with(element))
		}
		return elements, true
	case *ast.IndexExpr:
		return []expr{e.with(x.X)}, true
	case *ast.SliceExpr:
		return []expr{e.with(x.X)}, true
	case *ast.CallExpr:
		return t.resultsOf(e)
	}
	v, ok := e.object().(*types.Var)
	if !ok {
		return nil, false
	}
	var sources []expr
	for _, source := range t.assigned[v] {
		if !v.IsField() && v.Parent() != v.Pkg().Scope() {
			source.via = e.via
		}
		sources = append(sources, source)
	}
	if p, isParam := t.params[v]; isParam {
		calls := t.calls[p.of]
		if e.via != nil {
			calls = []expr{*e.via}
		}
		for _, call := range calls {
			args := call.args()
			if args = args[min(p.index, len(args)):]; !p.of.Signature().Variadic() || p.index < p.of.Signature().Params().Len()-1 {
				args = args[:min(1, len(args))]
			}
			sources = append(sources, args...)
		}
		return sources, len(calls) > 0
	}
	return sources, len(sources) > 0
}

func (t *tracer) resultsOf(call expr) ([]expr, bool) {
	switch callee := call.callee(); {
	case callee == types.Universe.Lookup("make"):
		return nil, true
	case callee == types.Universe.Lookup("append"), is(callee, "slices", "Concat", "Clone"), call.info.Types[call.Expr.(*ast.CallExpr).Fun].IsType():
		return call.args(), true
	default:
		for outer := call.via; outer != nil; outer = outer.via {
			if outer.Expr == call.Expr { // recursion, which adds nothing
				return nil, true
			}
		}
		var results []expr
		for _, result := range t.returned[callee] {
			result.via = &call
			results = append(results, result)
		}
		return results, len(results) > 0
	}
}

// hidesValue reports whether an expression of type t may be a constructor or an annotation without its type saying which.
func hidesValue(t types.Type) bool {
	if isType(t, fxPath, "Annotated", "Annotation") || isType(t, digPath, "ProvideOption") {
		return true
	}
	switch t := t.Underlying().(type) {
	case *types.Interface:
		return t.NumMethods() == 0
	case *types.Tuple:
		return t.Len() > 0 && hidesValue(t.At(0).Type())
	case *types.Slice, *types.Array, *types.Map:
		element := t.(interface{ Elem() types.Type }).Elem()
		_, isFunc := element.Underlying().(*types.Signature)
		return isFunc || types.IsInterface(element) && hidesValue(element) || isType(element, fxPath, "Annotated")
	}
	return false
}
