package generate

import (
	"go/types"
)

// exportedMethodsOf returns the interface of a pointer to the type that obj declares. Each method keeps
// its position, and so its directives.
func exportedMethodsOf(obj *types.TypeName) *types.Interface {
	t := obj.Type()
	var own []types.Type
	for p := range typeParamsOf(obj).TypeParams() {
		own = append(own, p)
	}
	if own != nil { // each method has its own names for the type parameters
		t, _ = types.Instantiate(nil, t, own, false) // which cannot fail, since it does not validate
	}
	var methods []*types.Func
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if f := selection.Obj().(*types.Func); f.Exported() {
			s := f.Signature()
			methods = append(methods, types.NewFunc(f.Pos(), f.Pkg(), f.Name(), types.NewSignatureType(nil, nil, nil, s.Params(), s.Results(), s.Variadic())))
		}
	}
	return types.NewInterfaceType(methods, nil).Complete()
}

// printInterface declares the interface of a concrete subject.
func (u *unit) printInterface(p *proxy, name string) {
	u.printf("// %s has the exported methods of %s. Provide that as this interface,\n// as with fx.As, and have its consumers take the interface.", name, u.subject.Name())
	u.printf("type %s%s interface {", name, p.typeParams)
	for _, m := range p.methods {
		_, _, names := m.parameterNames(scope{})
		u.printf("%s%s", m.Name(), u.signatureText(m.Signature(), names))
	}
	u.printf("}\n")
}
