// Package generate writes the facade of an interface.
package generate

import (
	"cmp"
	"fmt"
	"go/format"
	"go/token"
	"path/filepath"
	"strings"
)

// Request is one run of the generator.
type Request struct {
	Type    string            // Name, or path.Name
	Name    string            // in place of the interface's, in what is generated
	Output  string            // the file's name
	Tags    string            // build tags
	Package string            // the package's name, for a folder with no Go files
	Methods map[string]string // directives by method, which add to those in comments
	Gather  bool
}

// split returns the package of Type, if it has one, and the name in that.
func (r Request) split() (pkg, name string) {
	dot := strings.LastIndexByte(r.Type, '.')
	return r.Type[:max(dot, 0)], r.Type[dot+1:]
}

// name is the exported name that the generated ones are made from.
func (r Request) name() string {
	_, name := r.split()
	return exported(cmp.Or(r.Name, name))
}

// stem is the default name of the file, less any platform and the extension.
func (r Request) stem() string {
	if r.Gather {
		return strings.ToLower(r.name()) + "_gather"
	}
	return strings.ToLower(r.name()) + "_weave"
}

func (r Request) check() error {
	_, name := r.split()
	switch {
	case strings.ContainsAny(r.Type, "[]"):
		return fmt.Errorf("-type %s has type arguments: leave them out, and give them to the generated function", r.Type)
	case !token.IsIdentifier(name) || strings.ContainsAny(r.Type, ", "):
		return fmt.Errorf("-type %q is not the name of one interface: write Catalog, or io/fs.FS", r.Type)
	case r.Name != "" && !token.IsIdentifier(r.Name):
		return fmt.Errorf("-name %q is not an identifier", r.Name)
	case r.Output != "" && (filepath.Dir(r.Output) != "." || filepath.Ext(r.Output) != ".go"):
		return fmt.Errorf("-o %q is not a .go file in this folder: run fxweave in the folder that the file is for", r.Output)
	case r.Gather && len(r.Methods) > 0:
		return fmt.Errorf("-method has no meaning with -gather: put the tags on the handlers")
	}
	return nil
}

// Generate returns the file for the package in dir. It writes nothing.
func Generate(dir string, r Request) (*File, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	w, err := load(dir, r)
	if err != nil {
		return nil, err
	}
	return w.generate(r)
}

func (w *workspace) generate(r Request) (*File, error) {
	s, err := w.find(r)
	if err != nil {
		return nil, err
	}
	u := newUnit(w, s)
	render := u.weave
	if r.Gather {
		render = u.gather
	}
	if err := render(r); err != nil {
		return nil, err
	}
	constraint, platform := w.constraintOf(s, wordsOf(r.Tags))
	content, err := format.Source(u.source(constraint))
	if err != nil {
		return nil, w.errorAt(s.Pos(), "the code for %s does not parse, which is a fault of fxweave: %w", r.Type, err)
	}
	return &File{filepath.Join(w.dir, cmp.Or(r.Output, r.stem()+platform+".go")), content}, nil
}
