package scan

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// assertion is x.(T), or one case of a type switch.
type assertion struct {
	pos     token.Pos
	operand types.Type // for an x of type any, that of a value which may have been put in it
	target  types.Type
	traced  bool // x is of type any
}

func (u *uses) readAssertion(t *tracer, x, target expr) {
	if call, ok := x.Expr.(*ast.CallExpr); ok && x.info.Types[call.Fun].IsType() && len(call.Args) == 1 { // any(x).(T)
		x = x.with(call.Args[0])
	}
	if field := x.object(); isOurs(field) && field.Name() == "Instance" {
		u.markers, u.instanceReads = append(u.markers, target.typeOf()), u.instanceReads-1
	}
	for _, origin := range t.origins(x) {
		if iface, ok := origin.typeOf().Underlying().(*types.Interface); ok && iface.NumMethods() > 0 {
			u.assertions = append(u.assertions, assertion{x.Pos(), origin.actual(origin.typeOf()), target.typeOf(), origin != x})
		}
	}
}

func (u *uses) readTypeSwitch(t *tracer, at place, statement *ast.TypeSwitchStmt) {
	var x ast.Expr
	switch guard := statement.Assign.(type) {
	case *ast.ExprStmt:
		x = guard.X
	case *ast.AssignStmt:
		x = guard.Rhs[0]
	}
	guard, ok := x.(*ast.TypeAssertExpr)
	if !ok {
		return
	}
	reads := u.instanceReads
	for _, clause := range statement.Body.List {
		for _, target := range clause.(*ast.CaseClause).List {
			if !at.info.Types[target].IsNil() {
				u.readAssertion(t, at.expr(guard.X), at.expr(target))
			}
		}
	}
	u.instanceReads = max(u.instanceReads, reads-1) // the switch reads Instance once, whatever its cases
}

// assertionOn finds an assertion that may give another answer for a proxy than for an implementation. One on the interface
// itself always counts. One on any, or on a narrower interface, counts if an implementation meets it.
func (u *uses) assertionOn(service *types.Named, implementations []*types.Named) token.Pos {
	for _, a := range u.assertions {
		same := types.Identical(service, a.operand)
		narrower := types.AssignableTo(service, a.operand) && !types.AssignableTo(a.operand, service)
		if !same && !narrower || types.AssignableTo(service, a.target) {
			continue
		}
		if same && !a.traced || slices.ContainsFunc(implementations, a.isMetBy) {
			return a.pos
		}
	}
	return token.NoPos
}

func (a assertion) isMetBy(t *types.Named) bool {
	if iface, ok := a.target.Underlying().(*types.Interface); ok {
		return hasNamesOf(types.NewPointer(t), iface)
	}
	named, ok := pointee(types.Unalias(a.target)).(*types.Named)
	return ok && named.Obj() == t.Obj()
}
