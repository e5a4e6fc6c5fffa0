package vet

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// assignment gives a value to a variable or a field.
type assignment struct {
	value ast.Expr  // a call stands for its first result, and a slice for its elements; nil if unknown
	from  token.Pos // where it takes effect
	block ast.Node  // the rest of this block cannot be reached without it; nil outside functions

	inLiteral bool // it sets a field of a new struct
}

func (r *reader) readAssignments(c inspector.Cursor) {
	add := func(target types.Object, value ast.Expr, from token.Pos) {
		v, ok := target.(*types.Var)
		if !ok {
			return
		}
		_, inLiteral := c.Node().(*ast.CompositeLit)
		a := assignment{value: value, from: from, inLiteral: inLiteral}
		for block := range c.Enclosing((*ast.BlockStmt)(nil), (*ast.CaseClause)(nil), (*ast.CommClause)(nil)) {
			a.block = block.Node()
			break
		}
		r.assignments[v.Origin()] = append(r.assignments[v.Origin()], a)
	}
	switch node := c.Node().(type) {
	case *ast.AssignStmt:
		for n, target := range node.Lhs {
			add(r.objectOf(target), nth(node.Rhs, n), node.End())
		}
	case *ast.ValueSpec:
		for n, name := range node.Names {
			if len(node.Values) > 0 {
				add(r.Defs[name], nth(node.Values, n), node.End())
			}
		}
	case *ast.RangeStmt:
		add(r.objectOf(node.Value), node.X, node.X.End())
	case *ast.CompositeLit:
		for field, value := range r.fieldsOf(node) {
			add(field, value, node.End())
		}
	}
}

func nth(values []ast.Expr, n int) ast.Expr {
	if n < len(values) {
		return values[n]
	}
	return nil
}

// fieldsOf yields the fields that a struct's literal sets, with their values.
func (r *reader) fieldsOf(literal *ast.CompositeLit) func(yield func(*types.Var, ast.Expr) bool) {
	return func(yield func(*types.Var, ast.Expr) bool) {
		fields, ok := r.TypeOf(literal).Underlying().(*types.Struct)
		for n := 0; ok && n < len(literal.Elts); n++ {
			field, value := fields.Field(n), literal.Elts[n]
			if pair, keyed := value.(*ast.KeyValueExpr); keyed {
				field, value = r.objectOf(pair.Key).(*types.Var), pair.Value
			}
			ok = yield(field, value)
		}
	}
}

// fieldIn returns the value that e gives the named field, if e is a struct's literal or its address.
func (r *reader) fieldIn(e ast.Expr, name string) ast.Expr {
	if literal := literalOf(e); literal != nil {
		for field, value := range r.fieldsOf(literal) {
			if field.Name() == name {
				return value
			}
		}
	}
	return nil
}

func literalOf(e ast.Expr) *ast.CompositeLit {
	if address, ok := ast.Unparen(e).(*ast.UnaryExpr); ok {
		e = address.X
	}
	literal, _ := ast.Unparen(e).(*ast.CompositeLit)
	return literal
}

// valuesOf returns what may have been assigned to a local variable by the time that pos is reached,
// and whether the variable may still be unassigned, as a parameter is. Each value is written before
// pos, so following them comes to an end.
func (r *reader) valuesOf(v *types.Var, pos token.Pos) (values []ast.Expr, unassigned bool) {
	for _, a := range slices.Backward(r.assignments[v]) {
		if a.from > pos {
			continue
		}
		values = append(values, a.value)
		if a.block != nil && within(pos, a.block) {
			return values, false
		}
	}
	return values, true
}

// localOf returns the local variable or the parameter that e is, or nil.
func (r *reader) localOf(e ast.Expr) *types.Var {
	if v, ok := r.objectOf(e).(*types.Var); ok && !v.IsField() && !isGlobal(v) {
		return v
	}
	return nil
}

// sourcesOf returns the expressions that e may have its value from, through any local variables.
// One that cannot be told is nil.
func (r *reader) sourcesOf(e ast.Expr) (sources []ast.Expr) {
	seen := map[ast.Expr]bool{}
	var follow func(ast.Expr)
	follow = func(e ast.Expr) {
		if seen[e] {
			return
		}
		seen[e] = true
		if v := r.localOf(e); v != nil {
			values, unassigned := r.valuesOf(v, e.Pos())
			for _, value := range values {
				follow(value)
			}
			if !unassigned {
				return
			}
		}
		sources = append(sources, ast.Unparen(e))
	}
	follow(e)
	return sources
}

func isGlobal(obj types.Object) bool { return obj.Pkg() != nil && obj.Parent() == obj.Pkg().Scope() }
