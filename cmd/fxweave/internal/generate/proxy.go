package generate

import (
	"maps"
	"slices"
)

// proxy is the struct that implements the subject, woven or gathered.
type proxy struct {
	methods []*method
	fields  scope

	iface, name            string // the subject and the struct, with their type arguments
	declaration            string // the struct with its type parameters
	typeParams, typeArgs   string
	weaver, weaverEmbedded string // the embedded field's name, and its type
}

// newProxy takes the name of the struct, and for a concrete subject, that of the interface to declare.
func (u *unit) newProxy(name, iface string) (*proxy, error) {
	p := &proxy{fields: scope{}}
	declared, err := u.declare(name)
	if err != nil {
		return nil, err
	}
	p.typeParams, p.typeArgs = u.typeParams()
	p.name, p.declaration = declared+p.typeArgs, declared+p.typeParams
	switch {
	case u.subject.concrete:
		if iface, err = u.declare(iface); err != nil {
			return nil, err
		}
		p.iface = iface + p.typeArgs
	case u.subject.instance != nil:
		p.iface = u.typeText(u.subject.instance)
	default:
		p.iface = u.objectText(u.subject.TypeName) + p.typeArgs
	}
	if err := u.settle(u.subject.TypeName); err != nil {
		return nil, err
	}
	for f := range u.subject.iface.Methods() {
		u.checkMember(f)
		u.signatureText(f.Signature(), nil) // to find what cannot be written before any of it is
		if err := u.settle(f); err != nil {
			return nil, err
		}
		p.methods, p.fields[f.Name()] = append(p.methods, methodOf(f)), true
	}
	if u.subject.concrete {
		u.printInterface(p, iface)
	}
	p.weaver, p.weaverEmbedded = "Weaver", u.ours("facade", "Weaver")
	if p.fields[p.weaver] { // a method has the field's name
		if p.weaver, err = u.declare(name + "Weaver"); err != nil {
			return nil, err
		}
		u.printf("type %s = %s\n", p.weaver, p.weaverEmbedded)
		p.weaverEmbedded = p.weaver
	}
	p.fields[p.weaver] = true
	return p, nil
}

// printMethod writes the head of one of the proxy's methods, and returns the names of its
// context, of its arguments and of all its parameters. Its body needs the names in uses.
func (u *unit) printMethod(p *proxy, m *method, uses ...string) (context string, arguments, all []string) {
	used := scope{}
	for _, name := range slices.Concat(uses, []string{u.locals["proxy"]}, slices.Collect(maps.Values(u.params))) {
		used[name] = true
	}
	context, arguments, all = m.parameterNames(used)
	u.printf("\nfunc (<proxy> *%s) %s%s {", p.name, m.Name(), u.signatureText(m.Signature(), all))
	return context, arguments, all
}
