package scan

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/tools/go/types/typeutil"
)

// uses is what the program does with types, besides providing them. Each map has the first place of such a use.
type uses struct {
	decorated typeutil.Map // with fx.Decorate, fx.Replace or dig's Decorate
	woven     typeutil.Map // by a facade or a decoration of its own
	asserted  typeutil.Map // a value of the interface is asked for another type
	optional  typeutil.Map // a consumer can do without it

	markers  []types.Type    // that its contributors look for
	pointcut map[string]bool // the words in the texts that it gives to package contributor
}

func note(in *typeutil.Map, t types.Type, pos token.Pos) {
	if t != nil && in.At(t) == nil {
		in.Set(t, pos)
	}
}

func (t *tracer) uses() *uses {
	u := &uses{pointcut: map[string]bool{}}
	for _, call := range t.wiringCalls() {
		var decorators []*provider
		switch callee := call.callee(); {
		case is(callee, fxPath, "Decorate"):
			decorators = t.readAll(call.args(), t.constructed)
		case is(callee, fxPath, "Replace"):
			decorators = t.readAll(call.args(), supplied)
		case isDigMethod(callee, "Decorate"):
			decorators = t.readAll(call.args()[:1], t.constructed)
		case is(callee, fxPath, "Annotate"):
			u.readParamTags(t.origins(call.args()[0]), t.origins(call.args()[1:]...))
		}
		for _, d := range decorators {
			if d.tag == "" {
				note(&u.decorated, d.typ, d.pos)
			}
		}
	}
	for at := range t.nodes() {
		switch node := at.Node.(type) {
		case *ast.Field:
			if node.Tag != nil {
				if tag, _ := strconv.Unquote(node.Tag.Value); isOptional(tag) {
					note(&u.optional, at.expr(node.Type).typeOf(), node.Pos())
				}
			}
		case *ast.TypeAssertExpr:
			u.readAssertion(at, node)
		case *ast.Ident:
			u.readInstance(at.info.Uses[node], at.info.Instances[node].TypeArgs, node.Pos())
		case *ast.CallExpr:
			if call := at.expr(node); is(call.callee(), ourPath+"/contributor", "InPackage", "ParsePointcut") {
				u.readPointcut(call)
			}
		}
	}
	return u
}

func isOptional(text string) bool {
	tag := reflect.StructTag(text)
	optional, _ := strconv.ParseBool(tag.Get("optional"))
	return optional && kindOfTag(tag) == ""
}

func (u *uses) readParamTags(targets, annotations []expr) {
	for _, a := range annotations {
		if !is(a.callee(), fxPath, "ParamTags") {
			continue
		}
		for n, arg := range a.args() {
			for _, target := range targets {
				signature, ok := target.typeOf().Underlying().(*types.Signature)
				if text, _ := arg.text(); ok && isOptional(text) && n < signature.Params().Len() {
					note(&u.optional, target.actual(signature.Params().At(n).Type()), arg.Pos())
				}
			}
		}
	}
}

// readAssertion reads x.(T), and the x.(type) of a switch.
func (u *uses) readAssertion(at place, assertion *ast.TypeAssertExpr) {
	x := at.expr(assertion.X)
	if call, ok := x.Expr.(*ast.CallExpr); ok && at.info.Types[call.Fun].IsType() && len(call.Args) == 1 { // any(x).(T)
		x = x.with(call.Args[0])
	}
	var target types.Type
	if assertion.Type != nil {
		target = at.expr(assertion.Type).typeOf()
	}
	if field := x.object(); isOurs(field) && field.Name() == "Instance" && target != nil {
		u.markers = append(u.markers, target)
	}
	if target == nil || !types.AssignableTo(x.typeOf(), target) {
		note(&u.asserted, x.typeOf(), assertion.Pos())
	}
}

// readInstance reads the use of a generic function of ours.
func (u *uses) readInstance(f types.Object, args *types.TypeList, pos token.Pos) {
	switch {
	case args.Len() == 0:
	case is(f, ourPath+"/container", "Facade", "Command", "ResultCommand", "Query", "Event", "Stream"):
		t := types.Unalias(args.At(0))
		if named, ok := t.(*types.Named); ok && hasTypeParam(named) { // a generic facade serves any instance
			t = named.Origin()
		}
		note(&u.woven, t, pos)
	case is(f, ourPath+"/handler", "Marker"), is(f, ourPath+"/contributor", "Marker", "Marked", "OptIn", "OptOut", "PrecedenceFrom", "HandlerIs"):
		u.markers = append(u.markers, args.At(0))
	}
}

func (u *uses) readPointcut(call expr) {
	for _, arg := range call.args() {
		text, _ := arg.text()
		for _, word := range strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '-' }) {
			u.pointcut[word] = true
		}
	}
}

func hasTypeParam(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		return true
	case *types.Named:
		for arg := range t.TypeArgs().Types() {
			if hasTypeParam(arg) {
				return true
			}
		}
	case interface{ Elem() types.Type }:
		return hasTypeParam(t.Elem())
	}
	return false
}
