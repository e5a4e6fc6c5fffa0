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
	optional  typeutil.Map // a consumer can do without it

	assertions []assertion

	aware    bool // it uses transaction.Aware
	queue    bool // it uses the queue's adapter
	provides bool // it calls our Provide

	markers  []types.Type    // that its contributors look for
	pointcut map[string]bool // the words in the texts that it gives to package contributor

	// instanceReads counts the uses of a Description's Instance, other than to assert one of the markers.
	instanceReads int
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
		case is(callee, ourPath, "Provide"), is(callee, ourPath+"/container", "Provide"):
			u.provides = true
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
			if node.Type != nil {
				u.readAssertion(t, at.expr(node.X), at.expr(node.Type))
			}
		case *ast.TypeSwitchStmt:
			u.readTypeSwitch(t, at, node)
		case *ast.Ident:
			if obj := at.info.Uses[node]; isOurs(obj) {
				u.aware = u.aware || is(obj, ourPath+"/interceptor/transaction", "Aware")
				u.queue = u.queue || obj.Pkg().Path() == ourPath+"/adapter/riverqueue"
				if node.Name == "Instance" {
					u.instanceReads++
				}
			}
			u.readOptionalFields(at.info.Instances[node].Type, node.Pos())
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

// readOptionalFields reads an instance of a generic fx.In struct, or of a generic constructor that takes one.
func (u *uses) readOptionalFields(instance types.Type, pos token.Pos) {
	if instance == nil {
		return
	}
	switch t := instance.Underlying().(type) {
	case *types.Signature:
		for v := range t.Params().Variables() {
			if embeds(v.Type(), digPath, "In") {
				u.readOptionalFields(v.Type(), pos)
			}
		}
	case *types.Struct:
		for n := range t.NumFields() {
			if isOptional(t.Tag(n)) {
				note(&u.optional, t.Field(n).Type(), pos)
			}
		}
	}
}

// readParamTags takes a tag that is no constant for optional. To miss one would stop the program.
func (u *uses) readParamTags(targets, annotations []expr) {
	var tags, from []expr
	for _, a := range annotations {
		if is(a.callee(), fxPath, "ParamTags") {
			tags = a.args()
			u.readTagsOf(targets, tags, a.Expr.(*ast.CallExpr).Ellipsis.IsValid())
		} else if is(a.callee(), fxPath, "From") {
			from = a.args()
		}
	}
	for n, pointer := range from[:min(len(from), len(tags))] {
		if mayBeOptional(tags[n]) {
			note(&u.optional, pointer.actual(pointee(pointer.typeOf())), pointer.Pos())
		}
	}
}

func (u *uses) readTagsOf(targets, tags []expr, spread bool) {
	for _, target := range targets {
		signature, ok := target.typeOf().Underlying().(*types.Signature)
		for n := 0; ok && n < signature.Params().Len(); n++ {
			if spread || n < len(tags) && mayBeOptional(tags[n]) {
				note(&u.optional, target.actual(signature.Params().At(n).Type()), target.Pos())
			}
		}
	}
}

func mayBeOptional(tag expr) bool {
	text, isConstant := tag.text()
	return !isConstant || isOptional(text)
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
