package generate

import (
	"errors"
	"fmt"
	"go/types"
	"strconv"
	"strings"
)

var errInvalid = errors.New("invalid type")

// typeText writes t as this file must. Unlike types.TypeString, it looks through an alias that
// cannot be named here, renames type parameters, and notes what cannot be written at all.
func (u *unit) typeText(t types.Type) string {
	switch t := t.(type) {
	case *types.Basic:
		if t.Kind() == types.UnsafePointer {
			return u.from("unsafe", "unsafe", "Pointer")
		} else if t.Kind() == types.Invalid {
			u.note(errInvalid)
		}
		return t.Name()
	case *types.Named:
		return u.objectText(t.Obj()) + u.argumentsText(t.TypeArgs())
	case *types.Alias:
		if u.whyHidden(t.Obj()) != nil {
			return u.typeText(t.Rhs())
		}
		return u.objectText(t.Obj()) + u.argumentsText(t.TypeArgs())
	case *types.TypeParam:
		return u.params[t]
	case *types.Pointer:
		return "*" + u.typeText(t.Elem())
	case *types.Slice:
		return "[]" + u.typeText(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), u.typeText(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", u.typeText(t.Key()), u.typeText(t.Elem()))
	case *types.Chan:
		return u.chanText(t)
	case *types.Signature:
		return "func" + u.signatureText(t, nil)
	case *types.Struct:
		return u.structText(t)
	case *types.Interface:
		return u.interfaceText(t)
	case *types.Union:
		var terms []string
		for term := range t.Terms() {
			terms = append(terms, map[bool]string{true: "~"}[term.Tilde()]+u.typeText(term.Type()))
		}
		return strings.Join(terms, " | ")
	}
	u.note(fmt.Errorf("the type %v is of a sort that this release of fxweave does not know", t))
	return ""
}

func (u *unit) note(trouble error) {
	if u.trouble == nil {
		u.trouble = trouble
	}
}

// whyHidden says why the output package cannot refer to obj, if so.
func (u *unit) whyHidden(obj types.Object) error {
	p := obj.Pkg()
	if p == nil || p.Path() == u.own.PkgPath {
		return nil
	}
	internal := strings.LastIndex("/"+p.Path()+"/", "/internal/")
	switch {
	case !obj.Exported():
		return fmt.Errorf("%s is not exported from %s", obj.Name(), p.Path())
	case p.Name() == "main":
		return fmt.Errorf("%s is in a main package, which cannot be imported", obj.Name())
	case u.importers[u.all[p.Path()]]:
		return fmt.Errorf("%s is in %s, which imports this package", obj.Name(), p.Path())
	case internal == 0 || internal > 0 && !strings.HasPrefix(u.own.PkgPath+"/", p.Path()[:internal]) || strings.HasPrefix(p.Path(), "vendor/"):
		return fmt.Errorf("%s is in %s, which this package may not import", obj.Name(), p.Path())
	}
	return nil
}

func (u *unit) objectText(obj types.Object) string {
	if u.note(u.whyHidden(obj)); obj.Pkg() == nil {
		return obj.Name()
	}
	return u.from(obj.Pkg().Path(), obj.Pkg().Name(), obj.Name())
}

// checkMember notes a field or a method whose name belongs to another package.
func (u *unit) checkMember(obj types.Object) {
	if !obj.Exported() {
		u.note(u.whyHidden(obj))
	}
}

func (u *unit) argumentsText(list *types.TypeList) string {
	var all []string
	for t := range list.Types() {
		all = append(all, u.typeText(t))
	}
	if len(all) == 0 {
		return ""
	}
	return "[" + strings.Join(all, ", ") + "]"
}

func (u *unit) chanText(t *types.Chan) string {
	elem := u.typeText(t.Elem())
	if strings.HasPrefix(elem, "<-") { // the arrow would bind to the chan before it
		elem = "(" + elem + ")"
	}
	return map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + elem
}

// signatureText writes the parameters, with the given names if any, and the results.
func (u *unit) signatureText(s *types.Signature, names []string) string {
	params, results := make([]string, s.Params().Len()), make([]string, s.Results().Len())
	for n := range params {
		if params[n] = u.typeText(s.Params().At(n).Type()); s.Variadic() && n == len(params)-1 {
			params[n] = "..." + strings.TrimPrefix(params[n], "[]")
		}
		if names != nil {
			params[n] = names[n] + " " + params[n]
		}
	}
	for n := range results {
		results[n] = u.typeText(s.Results().At(n).Type())
	}
	return "(" + strings.Join(params, ", ") + ")" + resultsText(results...)
}

func resultsText(results ...string) string {
	if len(results) == 0 {
		return ""
	}
	return " (" + strings.Join(results, ", ") + ")" // gofmt drops the brackets round one
}

func (u *unit) structText(t *types.Struct) string {
	fields := make([]string, t.NumFields())
	for n := range fields {
		f := t.Field(n)
		u.checkMember(f)
		if fields[n] = u.typeText(f.Type()); !f.Embedded() {
			fields[n] = f.Name() + " " + fields[n]
		}
		if tag := t.Tag(n); tag != "" && strconv.CanBackquote(tag) {
			fields[n] += " `" + tag + "`"
		} else if tag != "" {
			fields[n] += " " + strconv.Quote(tag)
		}
	}
	return "struct{" + strings.Join(fields, "; ") + "}"
}

func (u *unit) interfaceText(t *types.Interface) string {
	var parts []string
	methods := t.Methods() // all in one list, since it may embed an interface that cannot be named
	if !t.IsMethodSet() {
		methods = t.ExplicitMethods()
		for embedded := range t.EmbeddedTypes() {
			parts = append(parts, u.typeText(embedded))
		}
	}
	for m := range methods {
		u.checkMember(m)
		parts = append(parts, m.Name()+u.signatureText(m.Signature(), nil))
	}
	return "interface{" + strings.Join(parts, "; ") + "}"
}

// settle returns the trouble that has come up in writing the declaration of obj.
func (u *unit) settle(obj types.Object) error {
	trouble := u.trouble
	u.trouble = nil
	switch {
	case trouble == nil:
		return nil
	case errors.Is(trouble, errInvalid):
		return u.whyInvalid(obj)
	}
	return u.errorAt(obj.Pos(), "%s cannot be implemented from outside its package, because %w: generate the facade there, "+
		"or declare an interface of the methods that you need", u.subject.Name(), hiddenError{trouble})
}

// hiddenError says what of an interface the output package cannot name.
type hiddenError struct{ error }
