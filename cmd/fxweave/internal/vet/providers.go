package vet

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"
)

const (
	fxPath  = "go.uber.org/fx"
	digPath = "go.uber.org/dig"
)

// provider is a constructor, a supplied value or an invoked function.
type provider struct {
	At      place
	GivenTo string // such as fx.Provide
	Func    string // its key, if it is known
	Values  []provided
	Needs   []string // the types of its parameters
}

func (p provider) goesThroughFxweave() bool {
	return oneOf(p.GivenTo, "fxweave.Provide", "container.Provide")
}

// provided is a result of a constructor, or a field of its fx.Out struct.
type provided struct {
	Type           typeName
	Implementation implementation // if the type is concrete
	As             []string       // the interfaces of fx.As or dig.As
	Named          bool           // it has a name or a group
	Role           string         // handler, listener, contributor, companion or ""
	Route          route          // of a handler or a listener; of a companion, only the message

	typ types.Type // nil in a fact
}

// providerList is a variable or a function through which another package may get constructors.
type providerList struct {
	Name      string
	Providers []provider
}

func (r *reader) readProvide(call *ast.CallExpr) {
	f, args := r.callee(call), call.Args
	var givenTo string
	var options []ast.Expr
	switch name := funcKey(f); name {
	case fxPath + ".Provide", fxPath + ".Supply", fxPath + ".Invoke", module + ".Provide":
		givenTo = f.Pkg().Name() + "." + f.Name()
	case module + "/container.Provide":
		givenTo, args = "container.Provide", args[1:]
	case digPath + ".Container.Provide", digPath + ".Scope.Provide", digPath + ".Container.Invoke", digPath + ".Scope.Invoke":
		givenTo, args, options = "dig's "+f.Name(), args[:1], args[1:]
	default:
		return
	}
	for _, arg := range args {
		search := providerSearch{r, f.Name() == "Supply", map[ast.Expr]bool{}, map[*types.Var][]ast.Expr{}}
		for _, p := range r.annotate(search.in(arg), options) {
			p.At, p.GivenTo = r.placeOf(arg.Pos(), call.Pos()), givenTo
			if f.Name() == "Invoke" {
				p.Values = nil
			}
			r.out.Providers = append(r.out.Providers, p)
		}
	}
}

func (r *reader) readLists() {
	for _, name := range r.pkg.Scope().Names() {
		search := providerSearch{r, false, map[ast.Expr]bool{}, map[*types.Var][]ast.Expr{}}
		obj := r.pkg.Scope().Lookup(name)
		if list := search.inGlobal(obj); len(list) > 0 {
			r.out.Lists = append(r.out.Lists, providerList{name, list})
		}
	}
}

// providerSearch finds the constructors in an argument of Provide.
type providerSearch struct {
	*reader
	supplied  bool                      // the argument holds values, not constructors
	open      map[ast.Expr]bool         // what is being searched, which a variable may lead back to
	arguments map[*types.Var][]ast.Expr // of the functions that the search has gone into
}

func (s providerSearch) in(expressions ...ast.Expr) (found []provider) {
	for _, e := range expressions {
		if e != nil && !s.open[e] {
			s.open[e] = true
			found = append(found, s.inOne(ast.Unparen(e))...)
			delete(s.open, e)
		}
	}
	return found
}

func (s providerSearch) inOne(e ast.Expr) []provider {
	t := s.TypeOf(e)
	if t == nil {
		return nil
	}
	if !holdsAnything(t) {
		return s.providerOf(e, t)
	}
	switch e := e.(type) {
	case *ast.CompositeLit:
		if nameIn(fxPath, t) != "Annotated" {
			return s.in(e.Elts...)
		}
		return changeValues(s.in(s.fieldIn(e, "Target")), func(v *provided) {
			v.Named = s.fieldIn(e, "Name") != nil || s.fieldIn(e, "Group") != nil
		})
	case *ast.CallExpr:
		return s.inCall(e)
	}
	if v := s.localOf(e); v != nil {
		values, unassigned := s.valuesOf(v, e.Pos())
		if unassigned {
			values = append(values, s.arguments[v]...)
		}
		return s.in(values...)
	}
	return s.inGlobal(s.objectOf(e))
}

// holdsAnything is true of the types that do not show which constructors they hold.
func holdsAnything(t types.Type) bool {
	return oneOf(typeKey(t.Underlying()), "any", "[](any)") || nameIn(fxPath, t) == "Annotated"
}

func (s providerSearch) inCall(call *ast.CallExpr) []provider {
	f := s.callee(call)
	switch {
	case funcKey(f) == fxPath+".Annotate":
		return s.annotate(s.in(call.Args[0]), call.Args[1:])
	case s.objectOf(call.Fun) == types.Universe.Lookup("append"), funcKey(f) == "slices.Concat", s.Types[call.Fun].IsType():
		return s.in(call.Args...)
	case f == nil:
		return nil
	}
	params := f.Signature().Params()
	for n := range params.Len() {
		args := call.Args[min(n, len(call.Args)):]
		if n < params.Len()-1 {
			args = args[:min(1, len(args))]
		}
		s.arguments[params.At(n)] = args
	}
	return s.inGlobal(f)
}

// inGlobal searches what a package's variable holds, or what its function returns.
func (s providerSearch) inGlobal(obj types.Object) (found []provider) {
	if !s.inModule(obj) || !isGlobal(obj) {
		return nil
	}
	if obj.Pkg() != s.pkg {
		for _, list := range s.summaries[pathOf(obj)].Lists {
			if list.Name == obj.Name() && !s.supplied {
				return slices.Clone(list.Providers)
			}
		}
		return nil
	}
	switch obj := obj.(type) {
	case *types.Var:
		for _, a := range s.assignments[obj] {
			if holdsAnything(obj.Type()) {
				found = append(found, s.in(a.value)...)
			}
		}
	case *types.Func:
		if d, results := s.declarations[obj], obj.Signature().Results(); d != nil && results.Len() == 1 && holdsAnything(results.At(0).Type()) {
			for _, statement := range returnsIn(d.Body) {
				found = append(found, s.in(statement.Results...)...)
			}
		}
	}
	return found
}

func (s providerSearch) providerOf(e ast.Expr, t types.Type) []provider {
	signature := signatureOf(t)
	if _, isHandler := routeOf(t); isHandler || s.supplied {
		return []provider{{Values: []provided{s.providedOf(t)}}}
	} else if signature == nil {
		return nil
	}
	var p provider
	if sources := s.sourcesOf(e); len(sources) == 1 {
		p.Func = s.keyOf(sources[0])
	}
	for v, named := range spread(signature.Results(), "Out") {
		if value := s.providedOf(v.Type()); !isError(v.Type()) {
			value.Named = named
			p.Values = append(p.Values, value)
		}
	}
	for v := range spread(signature.Params(), "In") {
		p.Needs = append(p.Needs, typeKey(v.Type()))
	}
	return []provider{p}
}

func (r *reader) providedOf(t types.Type) provided {
	v := provided{Type: nameOf(t), Implementation: r.implementationOf(t), typ: t}
	route, isHandler := routeOf(t)
	decide, companionOf := methodOf(t, "Decide"), methodOf(t, "CompanionOf")
	switch {
	case isHandler && route.Kind == event:
		v.Role, v.Route = "listener", route
	case isHandler:
		v.Role, v.Route = "handler", route
	case decide != nil && signatureText(decide) == "(*contributor.Candidate) (contributor.Decision, error)":
		v.Role = "contributor"
	case companionOf != nil && signatureText(companionOf) == "() reflect.Type":
		v.Role = "companion"
		if named := namedOf(t); named != nil && named.TypeArgs().Len() > 0 { // as the built-in ones have it
			v.Route.Message = nameOf(named.TypeArgs().At(0))
		}
	}
	return v
}

// spread yields the variables of list, with the fields of a struct that embeds dig.In or dig.Out
// in place of the struct. It tells which have a name or a group.
func spread(list *types.Tuple, embedded string) func(yield func(v *types.Var, named bool) bool) {
	isMark := func(field *types.Var) bool { return field.Embedded() && nameIn(digPath, field.Type()) == embedded }
	return func(yield func(*types.Var, bool) bool) {
		var visit func(v *types.Var, tag reflect.StructTag) bool
		visit = func(v *types.Var, tag reflect.StructTag) bool {
			s, ok := v.Type().Underlying().(*types.Struct)
			if !ok || !slices.ContainsFunc(fieldsIn(s), isMark) {
				return isMark(v) || yield(v, tag.Get("name")+tag.Get("group") != "")
			}
			for n := range s.NumFields() {
				if !visit(s.Field(n), reflect.StructTag(s.Tag(n))) {
					return false
				}
			}
			return true
		}
		for v := range list.Variables() {
			if !visit(v, "") {
				return
			}
		}
	}
}

// annotate applies the annotations of fx.Annotate, or the options of dig's Provide.
func (r *reader) annotate(providers []provider, annotations []ast.Expr) []provider {
	for _, annotation := range annotations {
		for _, source := range r.sourcesOf(annotation) {
			call, ok := source.(*ast.CallExpr)
			if !ok {
				continue
			}
			switch funcKey(r.callee(call)) {
			case fxPath + ".ResultTags", digPath + ".Name", digPath + ".Group":
				changeValues(providers, func(v *provided) { v.Named = true })
			case fxPath + ".As", digPath + ".As":
				for _, arg := range call.Args {
					changeValues(providers, func(v *provided) {
						if as := namedOf(r.TypeOf(arg)); as != nil && v.typ != nil && types.AssignableTo(v.typ, as) {
							v.As = append(v.As, typeKey(as))
						}
					})
				}
			}
		}
	}
	return providers
}

// changeValues copies the values first, since they may belong to another package's fact.
func changeValues(providers []provider, change func(*provided)) []provider {
	for n := range providers {
		providers[n].Values = slices.Clone(providers[n].Values)
		for k := range providers[n].Values {
			v := &providers[n].Values[k]
			v.As = slices.Clone(v.As)
			change(v)
		}
	}
	return providers
}

// signatureText returns the signature of f with no names, as in "(int) error".
func signatureText(f *types.Func) string {
	list := func(tuple *types.Tuple) string {
		var texts []string
		for v := range tuple.Variables() {
			texts = append(texts, nameOf(types.Unalias(v.Type())).Text)
		}
		return strings.Join(texts, ", ")
	}
	results := list(f.Signature().Results())
	if f.Signature().Results().Len() > 1 {
		results = "(" + results + ")"
	}
	return strings.TrimSpace("(" + list(f.Signature().Params()) + ") " + results)
}
