package generate

import (
	"errors"
	"fmt"
	"go/format"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// Program is a package and all that it imports, loaded to write the facades of many interfaces into one file.
type Program struct {
	Fset *token.FileSet

	// Packages are those of Own's module, in the order of their paths. Only they have their functions' bodies.
	Packages []*packages.Package
	Own      *packages.Package

	output  string
	unit    *unit
	entries []string // of the list that Woven returns
}

// LoadProgram loads the package in dir as if the file output were not there.
func LoadProgram(dir, output, tags string) (*Program, error) {
	r := Request{Type: "Woven", Output: output, Tags: tags}
	if err := r.check(); err != nil {
		return nil, err
	}
	var err error
	if r.bodiesIn, err = moduleRoot(dir); err != nil {
		return nil, err
	}
	w, err := load(dir, r)
	if err != nil {
		return nil, err
	}
	p := &Program{Fset: w.fset, Own: w.own, output: output, unit: newUnit(w, new(subject))}
	for _, pkg := range w.all {
		if pkg.Module != nil && w.own.Module != nil && pkg.Module.Path == w.own.Module.Path && !IsLibrary(pkg.Types) {
			p.Packages = append(p.Packages, pkg)
		}
	}
	slices.SortFunc(p.Packages, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	if other := w.own.Types.Scope().Lookup("Woven"); other != nil {
		return nil, w.errorAt(other.Pos(), "Woven is declared here, and the generated code needs that name: rename it, or if this file is an earlier output, give -o its name")
	}
	p.unit.taken["Woven"], p.unit.renames = true, true
	return p, p.check()
}

// IsLibrary reports whether p is part of fxweave. The programs in its repository are applications like any other.
func IsLibrary(p *types.Package) bool {
	within, ok := strings.CutPrefix(p.Path()+"/", "github.com/fxweave/fxweave/")
	return ok && !strings.HasPrefix(within, "examples/") && !strings.HasPrefix(within, "integration/")
}

func moduleRoot(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	for ; err == nil; dir = filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, "go.mod")); missing == nil {
			break
		} else if dir == filepath.Dir(dir) {
			return "", errors.New(`this folder is in no Go module: run fxweave in the folder of your main package`)
		}
	}
	return dir, err
}

// check refuses a program that was not read in full, since a provider or a decorator might then be missed.
// Own may use what has yet to be generated, and import fxweave before go.mod has it.
func (p *Program) check() error {
	w := p.unit.workspace
	for _, pkg := range p.Packages {
		for path, imported := range pkg.Imports {
			if len(imported.GoFiles) == 0 && len(imported.Errors) > 0 && !strings.HasPrefix(path+"/", module) {
				return fmt.Errorf("%s imports %s, which does not load: %s", pkg.PkgPath, path, imported.Errors[0].Msg)
			}
		}
		if err := w.firstError(pkg, func(e packages.Error) bool { return pkg != p.Own || e.Kind == packages.ParseError }); err != nil {
			return fmt.Errorf("%w: the program must compile, apart from its uses of what scan writes", err)
		}
	}
	return nil
}

func subjectOf(t *types.Named) *subject {
	return &subject{TypeName: t.Obj(), iface: t.Underlying().(*types.Interface), instance: t}
}

// WhyNot says why the output cannot have a proxy of the interface t, if so.
func (p *Program) WhyNot(t *types.Named) error {
	trial := newUnit(p.unit.workspace, subjectOf(t))
	trial.renames = true
	_, err := trial.newProxy("woven", "")
	if hidden, ok := errors.AsType[hiddenError](err); ok {
		return hidden.error
	}
	return err
}

// Method is a method of an interface of a Program, with what has been declared of it so far.
type Method struct{ *method }

// Kind is command, query, stream, skip, or empty.
func (m Method) Kind() string { return m.kind }

// Tags are the names of its tags, as the output has them.
func (m Method) Tags() []string { return m.tags }

// HasContext reports whether a parameter is a context.Context.
func (m Method) HasContext() bool { return m.context >= 0 }

// CanFail reports whether it has a way to return an error.
func (m Method) CanFail() bool { return m.fails || m.yieldsErrors() }

// Misfit says why it cannot have that kind, if so.
func (m Method) Misfit(kind string) error {
	trial := *m.method
	trial.kind = kind
	return trial.checkKind()
}

// Declare gives m a kind or tags, as a directive would.
func (p *Program) Declare(m Method, words ...string) error {
	return p.unit.apply(m.method, words, p.Own, p.Own.Syntax...)
}

// Add writes the facade of the interface t, whose generated names are made from name. It calls declare for each
// method once its directives are read, and then calls for the methods to call on the decoration, such as ".IfUsed()".
func (p *Program) Add(t *types.Named, name string, declare func(Method) error, calls func() string) error {
	u := p.unit
	u.subject = subjectOf(t)
	proxy, err := u.newProxy("woven"+name, "")
	if err != nil {
		return err
	}
	methods, err := u.planWeaving(proxy, name, func(m *method) error { return declare(Method{m}) })
	if err != nil {
		return err
	}
	constructor := u.taken.claim("weave" + name)
	u.printf("")
	u.printFacade(constructor, proxy, methods)
	p.entries = append(p.entries, constructor+"()"+calls()+",\n")
	return nil
}

// File returns all that has been added, under the given comment.
func (p *Program) File(header string) (*File, error) {
	u := p.unit
	facades := u.body.String()
	u.body.Reset()
	u.printf("// Woven puts this program's service interfaces under the contributors:\n//\n//\tfxweave.Decorate(Woven()...)")
	u.printf("func Woven() []%s {\nreturn []%[1]s{\n%s}\n}\n%s", u.ours("container", "Decoration"), strings.Join(p.entries, ""), facades)
	content, err := format.Source(u.source(header, ""))
	if err != nil {
		return nil, fmt.Errorf("the generated code does not parse, which is a fault of fxweave: %w", err)
	}
	return &File{filepath.Join(u.dir, p.output), content}, nil
}

// Exported returns the exported form of an identifier.
func Exported(name string) string { return exported(name) }
