package generate

import (
	"bytes"
	"fmt"
	"go/types"
	"maps"
	"path"
	"slices"
	"strings"
)

const module = "github.com/fxweave/fxweave/"

// unit is the file that is being written.
type unit struct {
	*workspace
	subject *subject
	body    bytes.Buffer

	taken   scope             // what an import or a type parameter cannot be called
	imports map[string]string // names by path
	params  map[*types.TypeParam]string
	locals  map[string]string // what each of the generator's variables is called

	// renames is set where the user cannot choose names, so that one which is taken gets a number.
	renames bool

	// trouble is the first type that could not be written, and why.
	trouble error
}

func newUnit(w *workspace, s *subject) *unit {
	u := &unit{workspace: w, subject: s, taken: scope(maps.Clone(w.declared)), imports: map[string]string{}, params: map[*types.TypeParam]string{}, locals: map[string]string{}}
	for _, name := range types.Universe.Names() {
		u.taken[name] = true
	}
	for p := range s.params.TypeParams() {
		name := p.Obj().Name()
		if name == "_" {
			name = "T"
		}
		u.params[p] = u.taken.claim(name)
	}
	for _, name := range []string{"w", "b", "target", "ctx", "args", "results", "err", "proxy"} {
		u.locals[name] = u.taken.claim(name)
	}
	return u
}

// declare takes a name at the top level of the package.
func (u *unit) declare(name string) (string, error) {
	if u.renames {
		return u.taken.claim(name), nil
	}
	if other := u.own.Types.Scope().Lookup(name); other != nil {
		return "", u.errorAt(other.Pos(), "%s is declared here, and the generated code needs that name: rename it, or choose others with -name", name)
	}
	delete(u.taken, name) // a file for other build tags may have it
	return u.taken.claim(name), nil
}

// from returns name as this file refers to it, given the package that it is in.
func (u *unit) from(importPath, pkgName, name string) string {
	if importPath == u.own.PkgPath {
		return name
	}
	if u.imports[importPath] == "" {
		u.imports[importPath] = u.taken.claim(pkgName)
	}
	return u.imports[importPath] + "." + name
}

func (u *unit) ours(pkg, name string) string { return u.from(module+pkg, pkg, name) }
func (u *unit) context(name string) string   { return u.from("context", "context", name) }

// printf writes a line of the body. <name> in format is the generator's variable of that name.
func (u *unit) printf(format string, args ...any) {
	for name, chosen := range u.locals {
		format = strings.ReplaceAll(format, "<"+name+">", chosen)
	}
	fmt.Fprintf(&u.body, format+"\n", args...)
}

// typeParams returns the declaration of the subject's type parameters, and their use.
func (u *unit) typeParams() (declared, used string) {
	var declarations, names []string
	for p := range u.subject.params.TypeParams() {
		declarations, names = append(declarations, u.params[p]+" "+u.typeText(p.Constraint())), append(names, u.params[p])
	}
	if len(names) == 0 {
		return "", ""
	}
	return "[" + strings.Join(declarations, ", ") + "]", "[" + strings.Join(names, ", ") + "]"
}

func (u *unit) source(header, constraint string) []byte {
	var b bytes.Buffer
	b.WriteString(header + "\n\n")
	if constraint != "" {
		b.WriteString(constraint + "\n\n")
	}
	fmt.Fprintf(&b, "package %s\n\nimport (\n", u.own.Name)
	for _, standard := range []bool{true, false} {
		for _, importPath := range slices.Sorted(maps.Keys(u.imports)) {
			name, p := u.imports[importPath], u.all[importPath]
			if host, _, _ := strings.Cut(importPath, "/"); strings.Contains(host, ".") == standard {
				continue
			}
			if name == path.Base(importPath) && (p == nil || p.Name == name) {
				name = ""
			}
			fmt.Fprintf(&b, "%s %q\n", name, importPath)
		}
		b.WriteString("\n")
	}
	b.WriteString(")\n\n")
	b.Write(u.body.Bytes())
	return b.Bytes()
}
