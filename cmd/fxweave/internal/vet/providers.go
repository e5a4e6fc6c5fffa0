package vet

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/markers"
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

	typ types.Type // nil if it comes from another package's list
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
			r.out.Lists = append(r.out.Lists, providerList{name, changeValues(list, func(v *provided) { v.typ = nil })})
		}
	}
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
	case decide != nil && markers.SignatureOf(decide) == "(*contributor.Candidate) (contributor.Decision, error)":
		v.Role = "contributor"
	case companionOf != nil && markers.SignatureOf(companionOf) == "() reflect.Type":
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
