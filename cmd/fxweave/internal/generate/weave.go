package generate

import (
	"errors"
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// woven is a method, and the names of what is generated for it.
type woven struct {
	*method
	field                   string // of the proxy
	args, results           string // the structs, without type arguments; results only for several values
	argFields, resultFields []string
}

// weave writes the facade that "fxweave facade" was asked for.
func (u *unit) weave(r Request) error {
	constructor, err := u.declare("Weave" + r.name())
	if err != nil {
		return err
	}
	p, err := u.newProxy("woven"+r.name(), r.name()+"Interface")
	if err != nil {
		return err
	}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(r.Methods)) {
		if !slices.ContainsFunc(p.methods, func(m *method) bool { return m.Name() == name }) {
			errs = append(errs, fmt.Errorf("-method %s: %s has no such method", name, r.Type))
		}
	}
	methods, err := u.planWeaving(p, r.name(), func(m *method) error {
		flag := r.Methods[m.Name()]
		if err := u.apply(m, wordsOf(flag), u.own, u.own.Syntax...); err != nil {
			return fmt.Errorf("-method %s=%s: %w", m.Name(), flag, err)
		}
		if u.subject.concrete && m.context < 0 && m.kind == "" && len(m.tags) == 0 {
			m.kind = "skip" // such as a marker, or Close
		}
		return nil
	})
	if err := errors.Join(append(errs, err)...); err != nil {
		return err
	}
	u.printf("// %s puts each method of %s under the contributors.\n// Give it to fxweave.Decorate or container.Decorate.", constructor, p.iface)
	u.printFacade(constructor, p, methods)
	return nil
}

// printFacade writes the function that returns the decoration, and the types that it needs.
func (u *unit) printFacade(constructor string, p *proxy, methods []*woven) {
	target := ""
	if slices.ContainsFunc(methods, func(m *woven) bool { return m.kind == "skip" }) {
		target = p.fields.claim("target")
	}
	intercepted := slices.DeleteFunc(slices.Clone(methods), func(m *woven) bool { return m.kind == "skip" })

	u.printf("func %s%s() %s {", constructor, p.typeParams, u.ours("container", "Decoration"))
	u.printf("return %s(func(<w> *%s, <target> %s) %[3]s {", u.ours("container", "Facade"), u.ours("facade", "Weaver"), p.iface)
	u.printf("return &%s{\n%s: <w>,", p.name, p.weaver)
	if target != "" {
		u.printf("%s: <target>,", target)
	}
	for _, m := range intercepted {
		u.printWrapping(p, m)
	}
	u.printf("}\n})\n}")

	for _, m := range intercepted {
		u.printStruct(p, m.args, "the message of", m, m.argFields, m.arguments())
		if m.results != "" {
			u.printStruct(p, m.results, "the result of", m, m.resultFields, m.values)
		}
	}

	u.printf("\ntype %s struct {\n*%s", p.declaration, p.weaverEmbedded)
	if target != "" {
		u.printf("%s %s", target, p.iface)
	}
	for _, m := range intercepted {
		u.printf("%s func(%s, %s%s)%s", m.field, u.context("Context"), m.args, p.typeArgs, resultsText(u.wrappedResults(p, m)...))
	}
	u.printf("}")
	for _, m := range methods {
		u.printForwarding(p, m, target)
	}
}

// planWeaving reads each method's directives, lets fromFlags add to them, and chooses names that begin with name.
func (u *unit) planWeaving(p *proxy, name string, fromFlags func(*method) error) ([]*woven, error) {
	errs := []error{u.checkStrays()}
	var all []*woven
	stems := scope{}
	for _, m := range p.methods {
		w := &woven{method: m}
		all, errs = append(all, w), append(errs, u.readDirectives(m, fromFlags))
		if m.kind == "skip" {
			continue
		}
		var err error
		stem := stems.claim(name + exported(m.Name()))
		w.field, w.argFields = p.fields.claim(unexported(m.Name())), namesFor(m.arguments(), scope{}, "Arg", exported)
		if w.args, err = u.declare(stem + "Args"); err == nil && len(m.values) > 1 {
			w.resultFields = namesFor(m.values, scope{}, "Result", exported)
			w.results, err = u.declare(stem + "Results")
		}
		errs = append(errs, err)
	}
	return all, errors.Join(errs...)
}

// wrappedResults are the results of m as package facade takes them: at most one value, and an error.
func (u *unit) wrappedResults(p *proxy, m *woven) (results []string) {
	if m.results != "" {
		results = append(results, m.results+p.typeArgs)
	} else if len(m.values) == 1 {
		results = append(results, u.typeText(m.values[0].Type()))
	}
	if m.fails {
		results = append(results, "error")
	}
	return results
}

// wrapper names the function of package facade for the shape of m.
func (m *woven) wrapper() string {
	name := "Func"
	switch {
	case m.yieldsErrors():
		return "Stream"
	case m.items != nil:
		return [...]string{"Seq", "Seq2"}[len(m.items)-1]
	case len(m.values) == 0:
		name = "Action"
	}
	if m.fails {
		return name
	}
	return "Must" + name
}

func (u *unit) printWrapping(p *proxy, m *woven) {
	description := fmt.Sprintf("Name: %q", m.Name())
	if kind := exported(m.kind); m.kind == "command" && len(m.values) > 0 {
		description += ", Kind: " + u.ours("handler", "KindResultCommand")
	} else if m.kind != "" {
		description += ", Kind: " + u.ours("handler", "Kind"+kind)
	}
	if len(m.tags) > 0 {
		description += ", Tags: []any{" + strings.Join(m.tags, "{}, ") + "{}}"
	}
	ctx, args, passed := "_", "_", prefixed(u.locals["args"]+".", m.argFields)
	if len(passed) > 0 {
		args = u.locals["args"]
	}
	if m.context >= 0 {
		ctx, passed = u.locals["ctx"], slices.Insert(passed, m.context, u.locals["ctx"])
	}
	results, call := u.wrappedResults(p, m), m.call(u.locals["target"], passed)
	assigned, returned := prefixed(u.locals["results"]+".", m.resultFields), []string{u.locals["results"]}
	if m.fails {
		assigned, returned = append(assigned, u.locals["err"]), append(returned, u.locals["err"])
	}
	body := m.returning(call)
	if m.results != "" {
		for n := range results {
			results[n] = returned[n] + " " + results[n]
		}
		body = fmt.Sprintf("%s = %s\nreturn %s", strings.Join(assigned, ", "), call, strings.Join(returned, ", "))
	}
	u.printf("%s: %s(<w>, %s{%s},", m.field, u.ours("facade", m.wrapper()), u.ours("facade", "Method"), description)
	u.printf("func(%s %s, %s %s%s)%s {\n%s\n}),", ctx, u.context("Context"), args, m.args, p.typeArgs, resultsText(results...), body)
}

func (u *unit) printStruct(p *proxy, name, role string, m *woven, fields []string, vars []*types.Var) {
	u.printf("\n// %s is %s %s.%s.", name, role, u.subject.Name(), m.Name())
	var lines strings.Builder
	for n, field := range fields {
		fmt.Fprintf(&lines, "\n%s %s", field, u.typeText(vars[n].Type()))
	}
	if len(fields) > 0 {
		lines.WriteString("\n")
	}
	u.printf("type %s%s struct{%s}", name, p.typeParams, &lines)
}

func (u *unit) printForwarding(p *proxy, m *woven, target string) {
	if m.kind == "skip" {
		_, _, all := u.printMethod(p, m.method)
		u.printf("%s\n}", m.returning(m.call(u.locals["proxy"]+"."+target, all)))
		return
	}
	uses := []string{m.args}
	if m.results != "" {
		uses = append(uses, u.locals["results"], u.locals["err"])
	}
	if m.context < 0 {
		uses = append(uses, u.imports["context"])
	}
	ctx, arguments, _ := u.printMethod(p, m.method, uses...)
	if m.context < 0 {
		ctx = u.context("Background()")
	}
	for n := range arguments {
		arguments[n] = m.argFields[n] + ": " + arguments[n]
	}
	call := fmt.Sprintf("%s.%s(%s, %s%s{%s})", u.locals["proxy"], m.field, ctx, m.args, p.typeArgs, strings.Join(arguments, ", "))
	switch values := strings.Join(prefixed(u.locals["results"]+".", m.resultFields), ", "); {
	case m.results == "":
		u.printf("%s\n}", m.returning(call))
	case m.fails:
		u.printf("<results>, <err> := %s\nreturn %s, <err>\n}", call, values)
	default:
		u.printf("<results> := %s\nreturn %s\n}", call, values)
	}
}

func (m *method) call(receiver string, arguments []string) string {
	spread := ""
	if m.Signature().Variadic() {
		spread = "..."
	}
	return fmt.Sprintf("%s.%s(%s%s)", receiver, m.Name(), strings.Join(arguments, ", "), spread)
}

func (m *method) returning(call string) string {
	if m.Signature().Results().Len() == 0 {
		return call
	}
	return "return " + call
}

func prefixed(prefix string, names []string) []string {
	all := make([]string, len(names))
	for n, name := range names {
		all[n] = prefix + name
	}
	return all
}
