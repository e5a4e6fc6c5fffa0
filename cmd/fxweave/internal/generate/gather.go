package generate

import (
	"errors"
	"fmt"
	"strings"
)

func (u *unit) gather(r Request) error {
	constructor, err := u.declare("Gather" + r.name())
	if err != nil {
		return err
	}
	p, err := u.newProxy("gathered"+r.name(), "")
	if err != nil {
		return err
	}
	var errs []error
	fields, bindings := make([]string, len(p.methods)), make([]string, len(p.methods))
	for n, m := range p.methods {
		fields[n] = p.fields.claim(unexported(m.Name()))
		if err := u.readDirectives(m, func(*method) error { return nil }); err != nil || m.kind != "" || len(m.tags) > 0 {
			errs = append(errs, u.errorAt(m.Pos(), "the directives of %s would do nothing with -gather: put the tags on its handler", m.Name()))
		}
		if bindings[n] = u.bindingOf(m); bindings[n] == "" {
			errs = append(errs, u.errorAt(m.Pos(), "%s cannot be bound to a handler: have it take a context and one message, "+
				"and return error, (R, error) or iter.Seq2[T, error]", m.Name()))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}

	u.printf("// %s returns the %s whose methods call the handlers of their messages.\n// Give it to Provide.", constructor, p.iface)
	u.printf("func %s%s(<b> *%s) (%s, error) {", constructor, p.typeParams, u.ours("bus", "Bus"), p.iface)
	u.printf("return %s(<b>, func(<w> *%s) %s {", u.ours("facade", "Gather"), u.ours("facade", "Weaver"), p.iface)
	u.printf("return &%s{\n%s: <w>,", p.name, p.weaver)
	for n, m := range p.methods {
		u.printf("%s: %s(<w>, %q),", fields[n], bindings[n], m.Name())
	}
	u.printf("}\n})\n}\n\ntype %s struct {\n*%s", p.declaration, p.weaverEmbedded)
	for n, m := range p.methods {
		u.printf("%s func%s", fields[n], u.signatureText(m.Signature(), nil))
	}
	u.printf("}")
	for n, m := range p.methods {
		_, _, all := u.printMethod(p, m)
		u.printf("return <proxy>.%s(%s)\n}", fields[n], strings.Join(all, ", "))
	}
	return nil
}

// bindingOf returns the instantiated function of package facade that binds m, or "" if m has
// not the signature of a handler.
func (u *unit) bindingOf(m *method) string {
	if m.context != 0 || len(m.arguments()) != 1 || m.Signature().Variadic() {
		return ""
	}
	message := u.typeText(m.arguments()[0].Type())
	switch {
	case m.fails && len(m.values) == 0:
		return fmt.Sprintf("%s[%s]", u.ours("facade", "BindAction"), message)
	case m.fails && len(m.values) == 1:
		return fmt.Sprintf("%s[%s, %s]", u.ours("facade", "BindFunc"), message, u.typeText(m.values[0].Type()))
	case m.yieldsErrors():
		return fmt.Sprintf("%s[%s, %s]", u.ours("facade", "BindStream"), message, u.typeText(m.items[0]))
	}
	return ""
}
