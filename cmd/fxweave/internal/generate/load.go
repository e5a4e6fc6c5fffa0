package generate

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"
)

// workspace is the package that the file is for, and all that it can see.
//
// Errors in it are tolerated unless they touch the interface: the package will often use
// what has yet to be generated.
type workspace struct {
	*folder
	dir  string
	fset *token.FileSet
	own  *packages.Package
	all  map[string]*packages.Package

	importers map[*packages.Package]bool // of own, at any depth, and own itself
}

func load(dir string, r Request, others ...string) (*workspace, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	w := &workspace{dir: dir, fset: token.NewFileSet(), all: map[string]*packages.Package{}, importers: map[*packages.Package]bool{}}
	if w.folder, err = readFolder(dir, r); err != nil {
		return nil, err
	}
	config := &packages.Config{
		Mode: packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedSyntax | packages.NeedTypes,
		Dir:  dir, Fset: w.fset, Overlay: w.overlay, ParseFile: parseDeclarations,
	}
	if r.bodiesIn != "" {
		config.Mode |= packages.NeedTypesInfo | packages.NeedModule
		config.ParseFile = parseBodiesIn(r.bodiesIn)
	}
	if r.Tags != "" {
		config.BuildFlags = []string{"-tags=" + r.Tags}
	}
	roots, err := packages.Load(config, append([]string{"."}, others...)...)
	if err != nil {
		return nil, fmt.Errorf("loading the package in this folder: %s", strings.TrimSpace(strings.TrimPrefix(err.Error(), "err: exit status 1: stderr: ")))
	}
	packages.Visit(roots, nil, func(p *packages.Package) { w.all[p.PkgPath] = p })
	own := slices.IndexFunc(roots, func(p *packages.Package) bool { return sameFolder(p.Dir, dir) })
	if own < 0 {
		return nil, fmt.Errorf("this folder is not a package of a Go module: run \"go mod init\", or \"go list\" to see why")
	}
	w.own = roots[own]
	packages.Visit(roots, nil, func(p *packages.Package) { // which comes to a package after its imports
		w.importers[p] = p == w.own
		for _, imported := range p.Imports {
			w.importers[p] = w.importers[p] || w.importers[imported]
		}
	})

	if pkg, _ := r.split(); pkg != "" && len(others) == 0 && w.packageNamed(pkg, w.own, w.own.Syntax...) == nil {
		return load(dir, r, "pattern="+pkg)
	}
	return w, nil
}

func sameFolder(a, b string) bool {
	a, errA := filepath.EvalSymlinks(a)
	b, errB := filepath.EvalSymlinks(b)
	return errA == nil && errB == nil && a == b
}

// parseDeclarations empties the functions, which saves most of the time of type checking.
func parseDeclarations(fset *token.FileSet, path string, content []byte) (*ast.File, error) {
	file, err := parser.ParseFile(fset, path, content, parser.ParseComments|parser.SkipObjectResolution)
	if file != nil {
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Body != nil {
				fn.Body.List = nil
			}
		}
	}
	return file, err
}

// parseBodiesIn is parseDeclarations, except for the files below root that are not vendored.
func parseBodiesIn(root string) func(*token.FileSet, string, []byte) (*ast.File, error) {
	return func(fset *token.FileSet, path string, content []byte) (*ast.File, error) {
		within, isBelow := strings.CutPrefix(filepath.ToSlash(path), filepath.ToSlash(root)+"/")
		if isBelow && !strings.HasPrefix(within, "vendor/") || bytes.Contains(content, []byte("//line "+root)) { // the latter is what cgo makes of such a file
			return parser.ParseFile(fset, path, content, parser.ParseComments|parser.SkipObjectResolution)
		}
		return parseDeclarations(fset, path, content)
	}
}

// packageNamed finds a package by the name under which one of from's files imports it, or by its path.
func (w *workspace) packageNamed(name string, from *packages.Package, files ...*ast.File) *packages.Package {
	for _, file := range files {
		for _, spec := range file.Imports {
			path, _ := strconv.Unquote(spec.Path.Value)
			p := from.Imports[path]
			if p != nil && (spec.Name == nil && p.Name == name || spec.Name != nil && spec.Name.Name == name) {
				return p
			}
		}
	}
	return w.all[name]
}

// fileOf returns the file that declares obj, or nil for a predeclared one.
func (w *workspace) fileOf(obj types.Object) (*packages.Package, *ast.File) {
	if obj.Pkg() == nil {
		return nil, nil
	}
	p := w.all[obj.Pkg().Path()]
	for _, file := range p.Syntax {
		if file.FileStart <= obj.Pos() && obj.Pos() <= file.FileEnd {
			return p, file
		}
	}
	return p, nil
}

func (w *workspace) errorAt(pos token.Pos, format string, args ...any) error {
	at := w.fset.Position(pos)
	if !at.IsValid() {
		return fmt.Errorf(format, args...)
	}
	return fmt.Errorf("%s:%d: %w", w.shorten(at.Filename), at.Line, fmt.Errorf(format, args...))
}

func (w *workspace) shorten(text string) string {
	return strings.ReplaceAll(text, w.dir+string(filepath.Separator), "")
}

// firstError returns the first error of p that is selected, with its file and line.
func (w *workspace) firstError(p *packages.Package, selected func(packages.Error) bool) error {
	n := slices.IndexFunc(p.Errors, selected)
	switch {
	case n < 0:
		return nil
	case p.Errors[n].Pos == "":
		return fmt.Errorf("%s", w.shorten(p.Errors[n].Msg))
	}
	return fmt.Errorf("%s", w.shorten(p.Errors[n].Error()))
}

// whyInvalid explains an invalid type in the declaration of obj.
func (w *workspace) whyInvalid(obj types.Object) error {
	p, file := w.fileOf(obj)
	from, to := obj.Pos(), obj.Pos()
	if node := declarationOf(file, obj.Pos()); node != nil {
		from, to = node.Pos(), node.End()
	}
	for _, e := range p.TypeErrors {
		if from <= e.Pos && e.Pos <= to {
			return w.errorAt(e.Pos, "%s", e.Msg)
		}
	}
	for _, spec := range file.Imports { // the uses of an import that failed have no errors of their own
		path, _ := strconv.Unquote(spec.Path.Value)
		if imported := p.Imports[path]; imported != nil && len(imported.GoFiles) == 0 && len(imported.Errors) > 0 {
			return w.errorAt(spec.Pos(), "%s", imported.Errors[0].Msg)
		}
	}
	return w.errorAt(obj.Pos(), "%s uses a type that does not compile: run \"go build\" to see why", obj.Name())
}

// declarationOf returns the method or the type whose name is at pos.
func declarationOf(file *ast.File, pos token.Pos) ast.Node {
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.Field, *ast.TypeSpec:
			if node.Pos() == pos {
				return node
			}
		case *ast.FuncDecl:
			if node.Name.Pos() == pos {
				return node
			}
		}
	}
	return nil
}
