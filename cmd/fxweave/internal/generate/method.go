package generate

import (
	"go/types"
	"slices"
	"strconv"
)

// method is one method of the subject, taken apart.
type method struct {
	*types.Func
	directives

	context int          // the index of its context among the parameters, or -1
	values  []*types.Var // its results, less the error
	fails   bool         // its last result is an error
	items   []types.Type // the type arguments, if its one result is an iter.Seq or an iter.Seq2
}

func methodOf(f *types.Func) *method {
	s := f.Signature()
	m := &method{Func: f, values: slices.Collect(s.Results().Variables())}
	m.context = slices.IndexFunc(slices.Collect(s.Params().Variables()), func(p *types.Var) bool { return named(p.Type(), "context", "Context") != nil })
	if n := len(m.values) - 1; n >= 0 && isError(m.values[n].Type()) {
		m.values, m.fails = m.values[:n], true
	}
	if len(m.values) == 1 && !m.fails {
		if seq := named(m.values[0].Type(), "iter", "Seq", "Seq2"); seq != nil {
			m.items = slices.Collect(seq.TypeArgs().Types())
		}
	}
	return m
}

// named returns t if it is one of the given types of a package, through any aliases.
func named(t types.Type, pkg string, names ...string) *types.Named {
	n, ok := types.Unalias(t).(*types.Named)
	if !ok || n.Obj().Pkg() == nil || n.Obj().Pkg().Path() != pkg || !slices.Contains(names, n.Obj().Name()) {
		return nil
	}
	return n
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

func (m *method) yieldsErrors() bool { return len(m.items) == 2 && isError(m.items[1]) }

// arguments are its parameters, less the context.
func (m *method) arguments() []*types.Var {
	all := slices.Collect(m.Signature().Params().Variables())
	if m.context >= 0 {
		return slices.Delete(all, m.context, m.context+1)
	}
	return all
}

// namesFor gives each of vars a name in s: spell of its own name if it has one, and otherwise
// blank with its position. Those that have names choose first.
func namesFor(vars []*types.Var, s scope, blank string, spell func(string) string) []string {
	names := make([]string, len(vars))
	for n, v := range vars {
		if v.Name() != "" && v.Name() != "_" {
			names[n] = s.claim(spell(v.Name()))
		}
	}
	for n := range vars {
		if names[n] == "" {
			names[n] = s.claim(blank + strconv.Itoa(n+1))
		}
	}
	return names
}

// parameterNames names the context, if any, and the arguments of the proxy's method. Its body
// needs the names in used.
func (m *method) parameterNames(used scope) (context string, arguments, all []string) {
	arguments = namesFor(m.arguments(), used, "arg", func(name string) string { return name })
	if m.context < 0 {
		return "", arguments, arguments
	}
	context = used.claim("ctx")
	return context, arguments, slices.Insert(slices.Clone(arguments), m.context, context)
}
