package scan

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

const (
	fxPath  = "go.uber.org/fx"
	digPath = "go.uber.org/dig"
	ourPath = "github.com/fxweave/fxweave"
)

// expr is an expression in the program.
type expr struct {
	ast.Expr
	info *types.Info

	// via is the call by which the trace has entered the function that the expression is in, if it has.
	via *expr
}

func (e expr) with(inner ast.Expr) expr { return expr{ast.Unparen(inner), e.info, e.via} }

func (e expr) all(inner []ast.Expr) (all []expr) {
	for _, one := range inner {
		all = append(all, e.with(one))
	}
	return all
}

// callee returns what e calls, if e is a call.
func (e expr) callee() types.Object {
	if call, ok := e.Expr.(*ast.CallExpr); ok {
		return typeutil.Callee(e.info, call)
	}
	return nil
}

// args returns the arguments of a call.
func (e expr) args() []expr { return e.all(e.Expr.(*ast.CallExpr).Args) }

// object returns what a name refers to.
func (e expr) object() types.Object {
	switch x := e.Expr.(type) {
	case *ast.Ident:
		return e.info.ObjectOf(x)
	case *ast.SelectorExpr:
		return e.info.ObjectOf(x.Sel)
	case *ast.IndexExpr: // an instance of a generic function, or an element, which stands for its whole
		return e.with(x.X).object()
	case *ast.IndexListExpr:
		return e.with(x.X).object()
	}
	return nil
}

func (e expr) text() (string, bool) {
	if value := e.info.Types[e.Expr].Value; value != nil && value.Kind() == constant.String {
		return constant.StringVal(value), true
	}
	return "", false
}

// typeOf returns the type of e, or an invalid one.
func (e expr) typeOf() types.Type {
	if t := e.info.TypeOf(e.Expr); t != nil {
		return t
	}
	return types.Typ[types.Invalid]
}

// actual returns t, with the type arguments of the call that has led to e in place of type parameters.
func (e expr) actual(t types.Type) types.Type {
	if e.via == nil {
		return types.Unalias(t)
	}
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		for node := range ast.Preorder(e.via.Expr.(*ast.CallExpr).Fun) {
			if name, ok := node.(*ast.Ident); ok && e.via.info.Uses[name] == e.via.callee() && t.Index() < e.via.info.Instances[name].TypeArgs.Len() {
				return e.via.actual(e.via.info.Instances[name].TypeArgs.At(t.Index()))
			}
		}
	case *types.Named:
		var args []types.Type
		for arg := range t.TypeArgs().Types() {
			args = append(args, e.actual(arg))
		}
		if args != nil {
			if instance, err := types.Instantiate(nil, t.Origin(), args, false); err == nil {
				return instance
			}
		}
	}
	return types.Unalias(t)
}

// is reports whether obj is one of the named members of a package.
func is(obj types.Object, pkg string, names ...string) bool {
	return obj != nil && obj.Pkg() != nil && obj.Pkg().Path() == pkg && obj.Parent() == obj.Pkg().Scope() && slices.Contains(names, obj.Name())
}

func isType(t types.Type, pkg string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && is(named.Obj(), pkg, names...)
}

func errorType() *types.Interface {
	return types.Universe.Lookup("error").Type().Underlying().(*types.Interface)
}

// isOurs reports whether obj is of the library.
func isOurs(obj types.Object) bool {
	return obj != nil && obj.Pkg() != nil && generate.IsLibrary(obj.Pkg())
}
