package vet

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

const (
	gormPath = "gorm.io/gorm"
	sqlxPath = "github.com/jmoiron/sqlx"
)

// origin says where a value comes from. A *gorm.DB that lasts longer than a call cannot carry that
// call's context. Whether a receiver or a parameter lasts depends on the caller.
type origin uint8

const (
	unknown origin = iota
	lasting
	receiver // and after it, each parameter in turn
)

// origins is a set of them.
type origins uint64

func (set origins) has(o origin) bool { return set&(1<<o) != 0 }

// inCallee returns the origins that last in the callee of c, given those that last in its caller.
func (set origins) inCallee(c call) origins {
	inner := origins(1 << lasting)
	for n, o := range c.Origins {
		if set.has(o) {
			inner |= 1 << (int(receiver) + n)
		}
	}
	return inner
}

func (b *body) readDatabaseCall(c *ast.CallExpr) {
	f, on, fix := b.callee(c), lasting, ""
	switch {
	case f == nil:
	case isGormStatement(f):
		on, fix = b.originOf(b.receiverOf(c)), "call WithContext(ctx) first"
	case b.runsOnPool(c, f) && contextVariant(f) != "":
		fix = "call " + contextVariant(f) + " with the caller's context"
	}
	if fix != "" && on != unknown {
		b.function.Losses = append(b.function.Losses, loss{findingAt(b.placeOfCall(c),
			"%s gets no context inside a handler or a woven method, so it runs outside the transaction: %s", f.Name(), fix), on})
	}
}

// runsOnPool is false of a *sql.Tx and of its statements, which need no context to be in their transaction.
func (b *body) runsOnPool(c *ast.CallExpr, f *types.Func) bool {
	if !oneOf(pathOf(f), "database/sql", sqlxPath) || f.Name() == "Ping" {
		return false
	}
	isPool := func(t types.Type) bool { return nameIn("database/sql", t) == "DB" || nameIn(sqlxPath, t) == "DB" }
	switch receiver := f.Signature().Recv(); {
	case receiver == nil:
		return len(c.Args) > 0 && isPool(b.TypeOf(c.Args[0]))
	case nameIn(pathOf(f), receiver.Type()) == "Stmt":
		return !slices.ContainsFunc(b.sourcesOf(b.receiverOf(c)), func(source ast.Expr) bool {
			prepare, ok := source.(*ast.CallExpr)
			return !ok || b.callee(prepare) == nil || !b.runsOnPool(prepare, b.callee(prepare))
		})
	default:
		return isPool(receiver.Type())
	}
}

// contextVariant returns the name of the function that does what f does and takes a context, or "".
func contextVariant(f *types.Func) string {
	for _, name := range []string{f.Name() + "Context", f.Name() + "Tx", strings.TrimSuffix(f.Name(), "x") + "Txx"} {
		receiver := f.Signature().Recv()
		if receiver == nil && f.Pkg().Scope().Lookup(name) != nil || receiver != nil && methodOf(receiver.Type(), name) != nil {
			return name
		}
	}
	return ""
}

func isGormStatement(f *types.Func) bool {
	name, ok := strings.CutPrefix(funcIn(gormPath, f), "DB.")
	return ok && oneOf(name, "Association", "Begin", "Connection", "Count", "Create", "CreateInBatches", "Delete", "Exec",
		"Find", "FindInBatches", "First", "FirstOrCreate", "FirstOrInit", "Last", "Pluck", "Row", "Rows", "Save", "Scan",
		"Take", "Transaction", "Update", "UpdateColumn", "UpdateColumns", "Updates")
}

// originOf follows e back through variables, fields and GORM's chained methods.
func (b *body) originOf(e ast.Expr) origin {
	// A variable that is extended under many conditions has many ways back to the same source.
	var found []origin
	seen := map[ast.Expr]bool{}
	for queue := []ast.Expr{e}; len(queue) > 0; queue = queue[1:] {
		for _, source := range b.sourcesOf(queue[0]) {
			if seen[source] {
				continue
			}
			seen[source] = true
			if inner := b.partOf(source); inner != nil {
				queue = append(queue, inner)
			} else {
				found = append(found, b.originOfName(source))
			}
		}
	}
	if found = slices.Compact(found); len(found) != 1 {
		return unknown
	}
	return found[0]
}

// partOf returns x if e is x.field, or a call of GORM on x that adds no context. Otherwise it returns nil.
func (b *body) partOf(e ast.Expr) ast.Expr {
	switch e := e.(type) {
	case *ast.SelectorExpr:
		field, ok := b.objectOf(e).(*types.Var)
		isChangedHere := func(a assignment) bool { return !a.inLiteral && within(a.from, b.node) }
		if ok && field.IsField() && !slices.ContainsFunc(b.assignments[field], isChangedHere) {
			return e.X
		}
	case *ast.CallExpr:
		f := b.callee(e)
		switch name := funcIn(gormPath, f); {
		case name == "", name == "DB.WithContext", name == "DB.Scopes", isGormStatement(f):
		case name == "DB.Session" && (literalOf(e.Args[0]) == nil || b.fieldIn(e.Args[0], "Context") != nil || b.fieldIn(e.Args[0], "DryRun") != nil):
		default:
			return b.receiverOf(e)
		}
	}
	return nil
}

func (b *body) originOfName(e ast.Expr) origin {
	v, ok := b.objectOf(e).(*types.Var)
	if !ok || v.IsField() {
		return unknown
	}
	params := slices.AppendSeq([]*types.Var{b.signature.Recv()}, b.signature.Params().Variables())
	if n := slices.Index(params, v); n >= 0 {
		return receiver + origin(n)
	} else if isGlobal(v) || !within(v.Pos(), b.node) {
		return lasting
	}
	return unknown
}
