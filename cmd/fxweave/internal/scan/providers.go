package scan

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"
)

// provider is one value that a constructor gives to the container.
type provider struct {
	pos      token.Pos
	from     expr       // the constructor; empty for a value that is supplied
	result   *types.Var // which of its results, or which field of its fx.Out
	typ      types.Type // what consumers ask for; nil if the scan cannot tell
	concrete types.Type // what the constructor returns, if fx.As or dig.As has replaced that

	tag     string // "name" or "group", if it has one
	private bool

	verdict string   // see verdict.go
	service *service // if it is woven
}

// providers reads each call of Provide, and of fx.Supply where that has an interface.
func (t *tracer) providers() (all []*provider) {
	for _, call := range t.wiringCalls() {
		switch callee := call.callee(); {
		case is(callee, fxPath, "Provide"):
			all = append(all, t.readAll(call.args(), t.constructed)...)
		case is(callee, ourPath, "Provide"):
			all = append(all, slices.DeleteFunc(t.readAll(call.args(), t.constructed), isInPlace)...)
		case is(callee, ourPath+"/container", "Provide"):
			all = append(all, slices.DeleteFunc(t.readDig(call.args()[0], call.args()[1:], nil), isInPlace)...)
		case is(callee, fxPath, "Supply"):
			all = append(all, slices.DeleteFunc(t.readAll(call.args(), supplied), func(p *provider) bool { return p.concrete == nil })...)
		case isDigMethod(callee, "Provide"):
			if method, ok := call.Expr.(*ast.CallExpr).Fun.(*ast.SelectorExpr); ok {
				all = append(all, t.readDig(call.with(method.X), call.args()[:1], call.args()[1:])...)
			}
		}
	}
	return all
}

// isInPlace reports whether something that is given to our Provide is for fxweave, and so needs no line in the report.
func isInPlace(p *provider) bool {
	return p.typ != nil && (isInvalid(p.typ) || isForUs(pointee(p.typ)))
}

// wiringCalls returns the calls of Provide, Supply, Decorate, Replace and Annotate. One in a function that may
// pass on its parameters, such as func Bind[I any](constructor any) fx.Option, comes once for each call of that.
func (t *tracer) wiringCalls() (calls []expr) {
	for at := range t.nodes() {
		node, ok := at.Node.(*ast.CallExpr)
		if !ok || len(node.Args) == 0 {
			continue
		}
		call := at.expr(node)
		if callee := call.callee(); callee == nil || !slices.Contains([]string{"Provide", "Supply", "Decorate", "Replace", "Annotate"}, callee.Name()) {
			continue
		}
		if len(t.calls[at.within]) == 0 || at.within.Signature().Params().Len()+at.within.Signature().TypeParams().Len() == 0 {
			calls = append(calls, call)
			continue
		}
		for _, via := range t.calls[at.within] {
			call.via = &via
			calls = append(calls, call)
		}
	}
	return calls
}

// isDigMethod reports whether obj is Provide or Decorate of a container, a scope, or an interface over them.
func isDigMethod(obj types.Object, name string) bool {
	f, ok := obj.(*types.Func)
	if !ok || f.Name() != name || f.Signature().Params().Len() != 2 {
		return false
	}
	options, ok := f.Signature().Params().At(1).Type().(*types.Slice)
	return ok && isType(options.Elem(), digPath, name+"Option")
}

// readAll reads the arguments of one call. plain reads one that has no annotation.
func (t *tracer) readAll(args []expr, plain func(expr) []*provider) (all []*provider) {
	private := false
	for _, arg := range t.origins(args...) {
		switch {
		case is(arg.object(), fxPath, "Private"):
			private = true
		case is(arg.callee(), fxPath, "Annotate"):
			annotations := t.origins(arg.args()[1:]...)
			for _, target := range t.origins(arg.args()[0]) {
				all = append(all, t.annotate(plain(target), annotations)...)
			}
		case isType(arg.typeOf(), fxPath, "Annotated"):
			all = append(all, t.readAnnotated(arg, plain)...)
		default:
			all = append(all, plain(arg)...)
		}
	}
	for _, p := range all {
		p.private = private
	}
	return all
}

// constructed returns the results of a constructor, with the fields of an fx.Out in place of the struct.
func (t *tracer) constructed(constructor expr) (all []*provider) {
	signature, ok := constructor.typeOf().Underlying().(*types.Signature)
	if !ok {
		return []*provider{{pos: constructor.Pos()}}
	}
	var add func(result *types.Var, tag reflect.StructTag)
	add = func(v *types.Var, tag reflect.StructTag) {
		switch result := v.Type(); {
		case isType(result, digPath, "Out"), types.Identical(result.Underlying(), errorType()):
		case embeds(result, digPath, "Out"):
			fields := result.Underlying().(*types.Struct)
			for n := range fields.NumFields() {
				add(fields.Field(n), reflect.StructTag(fields.Tag(n)))
			}
		default:
			all = append(all, &provider{pos: constructor.Pos(), from: constructor, result: v, typ: constructor.actual(result), tag: kindOfTag(tag)})
		}
	}
	for result := range signature.Results().Variables() {
		add(result, "")
	}
	return all
}

func supplied(value expr) []*provider {
	return []*provider{{pos: value.Pos(), typ: value.actual(value.typeOf())}}
}

func embeds(t types.Type, pkg, name string) bool {
	fields, ok := t.Underlying().(*types.Struct)
	return ok && slices.ContainsFunc(slices.Collect(fields.Fields()), func(f *types.Var) bool {
		return f.Embedded() && (isType(f.Type(), pkg, name) || embeds(f.Type(), pkg, name))
	})
}

func kindOfTag(tag reflect.StructTag) string {
	for _, key := range []string{"name", "group"} {
		if tag.Get(key) != "" {
			return key
		}
	}
	return ""
}

// annotate applies fx.ResultTags and fx.As, both of which go by the position of a result.
func (t *tracer) annotate(results []*provider, annotations []expr) (all []*provider) {
	for _, a := range annotations {
		if !is(a.callee(), fxPath, "ResultTags") {
			continue
		}
		for n, arg := range a.args()[:min(len(a.args()), len(results))] {
			results[n].tag = "name" // there is no other reason to compute a tag
			if text, ok := arg.text(); ok {
				results[n].tag = kindOfTag(reflect.StructTag(text))
			}
		}
	}
	for _, a := range annotations {
		if !is(a.callee(), fxPath, "As") {
			continue
		}
		for n, result := range results {
			if n >= len(a.args()) {
				all = append(all, result)
			} else {
				all = append(all, t.as(result, a.args()[n])...)
			}
		}
	}
	if all == nil {
		return results
	}
	return all
}

// as returns p as each of the interfaces that the arguments of an As point to.
func (t *tracer) as(p *provider, pointers ...expr) (all []*provider) {
	for _, pointer := range t.origins(pointers...) {
		as := *p
		if to, ok := pointer.typeOf().(*types.Pointer); ok {
			as.typ, as.concrete = pointer.actual(to.Elem()), p.typ
		} else if !is(pointer.callee(), fxPath, "Self") {
			as.typ = nil
		}
		all = append(all, &as)
	}
	return all
}

func (t *tracer) readAnnotated(annotated expr, plain func(expr) []*provider) (all []*provider) {
	literal, ok := annotated.Expr.(*ast.CompositeLit)
	if !ok {
		return []*provider{{pos: annotated.Pos()}}
	}
	tag := ""
	for n, element := range literal.Elts {
		field := [...]string{"Name", "Group", "Target"}[min(n, 2)]
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			field, element = types.ExprString(pair.Key), pair.Value
		}
		if text, isConstant := annotated.with(element).text(); field == "Target" {
			all = t.readAll([]expr{annotated.with(element)}, plain)
		} else if !isConstant || text != "" {
			tag = map[string]string{"Name": "name", "Group": "group"}[field]
		}
	}
	for _, p := range all {
		if tag != "" {
			p.tag = tag
		}
	}
	return all
}

// readDig reads the constructors that are given to a container or a scope, with dig's options.
func (t *tracer) readDig(receiver expr, constructors, options []expr) (all []*provider) {
	pointer, _ := receiver.typeOf().(*types.Pointer)
	private, tag := pointer != nil && isType(pointer.Elem(), digPath, "Scope"), ""
	var interfaces []expr
	for _, option := range t.origins(options...) {
		switch callee := option.callee(); {
		case is(callee, digPath, "Name"):
			tag = "name"
		case is(callee, digPath, "Group"):
			tag = "group"
		case is(callee, digPath, "As"):
			interfaces = append(interfaces, option.args()...)
		case is(callee, digPath, "Export"):
			private = private && types.ExprString(option.args()[0].Expr) != "true"
		}
	}
	for _, p := range t.readAll(constructors, t.constructed) {
		if p.private = private; tag != "" {
			p.tag = tag
		}
		if interfaces == nil {
			all = append(all, p)
		}
		all = append(all, t.as(p, interfaces...)...)
	}
	return all
}
