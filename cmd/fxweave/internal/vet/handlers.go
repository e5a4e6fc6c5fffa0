package vet

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// The kinds, as packages tags and container name them.
const (
	command       = "Command"
	resultCommand = "ResultCommand"
	query         = "Query"
	event         = "Event"
	stream        = "Stream"
)

func isKind(name string) bool { return oneOf(name, command, resultCommand, query, event, stream) }

// routeOf returns what the kind tag of t says, if t is a handler.
func routeOf(t types.Type) (route, bool) {
	if methodOf(t, "Handle") == nil {
		return route{}, false
	}
	for queue, n := []types.Type{t}, 0; n < len(queue); n++ {
		if kind := strings.TrimSuffix(nameIn(module+"/tags", queue[n]), "Func"); isKind(kind) {
			return newRoute(kind, slices.Collect(namedOf(queue[n]).TypeArgs().Types())...), true
		}
		for _, field := range fieldsIn(queue[n]) {
			if field.Embedded() && !slices.Contains(queue, field.Type()) {
				queue = append(queue, field.Type())
			}
		}
	}
	return route{}, false
}

// fieldsIn returns the fields of the struct that t is or points to.
func fieldsIn(t types.Type) []*types.Var {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if s, ok := t.Underlying().(*types.Struct); ok {
		return slices.Collect(s.Fields())
	}
	return nil
}

func (r *reader) readHandlerType(spec *ast.TypeSpec) {
	t := r.Defs[spec.Name].Type()
	if route, ok := routeOf(t); ok {
		r.out.Routes = append(r.out.Routes, route)
		r.out.Handlers = append(r.out.Handlers, r.implementationOf(t))
	}
}

// readHandlerFuncs finds the functions that node turns into a tags.CommandFunc or the like.
func (r *reader) readHandlerFuncs(node ast.Node) {
	converts := func(e ast.Expr, to types.Type) {
		if e == nil || !strings.HasSuffix(nameIn(module+"/tags", to), "Func") {
			return
		}
		if route, ok := routeOf(to); ok {
			r.out.Routes = append(r.out.Routes, route)
		}
		for _, source := range r.sourcesOf(e) {
			r.out.HandlerFuncs = append(r.out.HandlerFuncs, r.keyOf(source))
		}
	}
	returns := func(t types.Type, block *ast.BlockStmt) {
		if s := signatureOf(t); s != nil && s.Results().Len() > 0 && block != nil {
			for _, statement := range returnsIn(block) {
				converts(nth(statement.Results, 0), s.Results().At(0).Type())
			}
		}
	}
	switch node := node.(type) {
	case *ast.CallExpr:
		if r.Types[node.Fun].IsType() {
			converts(node.Args[0], r.TypeOf(node.Fun))
		}
	case *ast.CompositeLit:
		for field, value := range r.fieldsOf(node) {
			converts(value, field.Type())
		}
	case *ast.ValueSpec:
		for n, name := range node.Names {
			converts(nth(node.Values, n), r.TypeOf(name))
		}
	case *ast.FuncDecl:
		returns(r.TypeOf(node.Name), node.Body)
	case *ast.FuncLit:
		returns(r.TypeOf(node), node.Body)
	}
}

// implementationOf returns nothing for a type that is not declared in the user's module.
func (r *reader) implementationOf(t types.Type) (i implementation) {
	named := namedOf(t)
	if named == nil || types.IsInterface(named) || !r.inModule(named.Obj()) {
		return i
	}
	i.Type = typeKey(named)
	for selection := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if f := selection.Obj().(*types.Func); r.inModule(f) {
			i.Methods = append(i.Methods, method{f.Name(), funcKey(f)})
		}
	}
	return i
}
