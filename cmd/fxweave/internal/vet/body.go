package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// call is a call of a function of the user's module.
type call struct {
	At       place
	Callee   string
	Origins  []origin // of its receiver, and then of each argument
	Self     bool     // its receiver is the caller's
	Detached bool     // it may run after the caller has returned, or when the caller's context has ended
	Foreign  bool     // the callee is in another package
}

// body reads the statements of one function.
type body struct {
	*reader
	function  *function
	node      ast.Node
	signature *types.Signature
	entered   []*ast.FuncLit
}

// walk reads node. What is detached need not be part of the handler's call, so it may well have a context of its own.
func (b *body) walk(node ast.Node, detached bool) {
	ast.Inspect(node, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.GoStmt:
			b.walk(node.Call, true)
			return false
		case *ast.DeferStmt:
			b.walk(node.Call, true)
			return false
		case *ast.ReturnStmt:
			if results := b.signature.Results(); results.Len() > 0 && nameIn("iter", results.At(0).Type()) != "" {
				b.enter(nth(node.Results, 0), detached)
			}
		case *ast.CallExpr:
			b.readCall(node, detached)
		case *ast.FuncLit:
			return false // it is entered where it is known to be called
		}
		return true
	})
}

// enter walks the function literal that e is, or that e holds.
func (b *body) enter(e ast.Expr, detached bool) {
	for _, source := range b.sourcesOf(e) {
		if literal, ok := source.(*ast.FuncLit); ok && !slices.Contains(b.entered, literal) {
			b.entered = append(b.entered, literal)
			b.walk(literal.Body, detached)
		}
	}
}

func (b *body) readCall(c *ast.CallExpr, detached bool) {
	b.enter(c.Fun, detached)
	for _, arg := range c.Args {
		// A function that takes a callback and can return its error, as Transaction does, waits for it.
		if mayFail(b.TypeOf(c.Fun)) && mayFail(b.TypeOf(arg)) {
			b.enter(arg, detached)
		}
	}
	if !detached {
		b.readFreshContexts(c)
		b.readDatabaseCall(c)
	}

	f := b.callee(c)
	if f == nil || !b.inModule(f) {
		return
	}
	receiver := b.receiverOf(c)
	made := call{At: b.placeOfCall(c), Callee: funcKey(f), Detached: detached, Foreign: f.Pkg() != b.pkg}
	made.Self = b.signature.Recv() != nil && b.localOf(receiver) == b.signature.Recv() && len(b.assignments[b.signature.Recv()]) == 0
	for _, e := range append([]ast.Expr{receiver}, c.Args...) {
		made.Origins = append(made.Origins, b.originOf(e))
	}
	b.function.Calls = append(b.function.Calls, made)
}

// receiverOf returns x for a call x.Method(), or else nil.
func (r *reader) receiverOf(c *ast.CallExpr) ast.Expr {
	if selector, ok := ast.Unparen(c.Fun).(*ast.SelectorExpr); ok {
		if s := r.Selections[selector]; s != nil && s.Kind() == types.MethodVal {
			return selector.X
		}
	}
	return nil
}
