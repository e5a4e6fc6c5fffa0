package vet

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// funcKey returns path.Func or path.Type.Method, and "" for nil.
func funcKey(f *types.Func) string {
	if f == nil || f.Pkg() == nil {
		return ""
	}
	if receiver := f.Signature().Recv(); receiver != nil {
		if t := namedOf(receiver.Type()); t != nil {
			return f.Pkg().Path() + "." + t.Obj().Name() + "." + f.Name()
		}
		return ""
	}
	return f.Pkg().Path() + "." + f.Name()
}

// typeKey returns a text that is the same for identical types, whatever their aliases. It returns ""
// for a type that has a type parameter, or whose form it does not know.
func typeKey(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[types.Default(t).(*types.Basic).Kind()].Name()
	case *types.Pointer:
		return keyOfParts("*", t.Elem())
	case *types.Slice:
		return keyOfParts("[]", t.Elem())
	case *types.Array:
		return keyOfParts(fmt.Sprintf("[%d]", t.Len()), t.Elem())
	case *types.Map:
		return keyOfParts("map", t.Key(), t.Elem())
	case *types.Named:
		if t.TypeParams().Len() == t.TypeArgs().Len() {
			return keyOfParts(pathOf(t.Obj())+"."+t.Obj().Name(), slices.Collect(t.TypeArgs().Types())...)
		}
	case *types.Interface:
		if t.Empty() {
			return "any"
		}
	}
	return ""
}

// looseKey is typeKey, except that Repo[T] in generic code gets the key of Repo, with no arguments.
func looseKey(t types.Type) string {
	if named, ok := types.Unalias(t).(*types.Named); ok && typeKey(t) == "" {
		return pathOf(named.Obj()) + "." + named.Obj().Name()
	}
	return typeKey(t)
}

// mayBeSame compares two loose keys.
func mayBeSame(a, b string) bool {
	return a == b || strings.HasPrefix(a, b+"(") || strings.HasPrefix(b, a+"(")
}

func keyOfParts(form string, parts ...types.Type) string {
	for _, part := range parts {
		key := typeKey(part)
		if key == "" {
			return ""
		}
		form += "(" + key + ")"
	}
	return form
}

// typeName is a type's key, and how a message writes it.
type typeName struct{ Key, Text string }

func nameOf(t types.Type) typeName {
	return typeName{typeKey(t), types.TypeString(t, (*types.Package).Name)}
}

func pathOf(obj types.Object) string {
	if obj == nil || obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// namedOf returns the named type that t is or points to, or nil.
func namedOf(t types.Type) *types.Named {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, _ := types.Unalias(t).(*types.Named)
	return named
}

// nameIn returns the name of the type that t is or points to, if the package declares it, or else "".
func nameIn(path string, t types.Type) string {
	if named := namedOf(t); named != nil && pathOf(named.Obj()) == path {
		return named.Obj().Name()
	}
	return ""
}

// funcIn returns Func or Type.Method if the package declares f, or else "".
func funcIn(path string, f *types.Func) string {
	if f == nil || pathOf(f) != path {
		return ""
	}
	return strings.TrimPrefix(funcKey(f), path+".")
}

// methodOf returns the method of t, or of a pointer to t, or nil.
func methodOf(t types.Type, name string) *types.Func {
	obj, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
	f, _ := obj.(*types.Func)
	return f
}

func isContext(t types.Type) bool { return nameIn("context", t) == "Context" }

func takesContext(s *types.Signature) bool {
	return slices.ContainsFunc(slices.Collect(s.Params().Variables()), func(v *types.Var) bool { return isContext(v.Type()) })
}

// signatureOf returns nil unless t is a function type.
func signatureOf(t types.Type) *types.Signature {
	if t == nil {
		return nil
	}
	s, _ := t.Underlying().(*types.Signature)
	return s
}

// mayFail reports whether t is a function type whose last result is an error.
func mayFail(t types.Type) bool {
	s := signatureOf(t)
	return s != nil && s.Results().Len() > 0 && isError(s.Results().At(s.Results().Len()-1).Type())
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

func oneOf(word string, words ...string) bool { return slices.Contains(words, word) }
