package generate

import (
	"errors"
	"fmt"
	"go/types"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// subject is the interface to make a facade of.
type subject struct {
	*types.TypeName
	iface  *types.Interface
	params *types.TypeParamList

	instance types.Type // if it is a generic interface with its type arguments
	concrete bool       // TypeName is no interface, and iface has its exported methods
}

func (w *workspace) find(r Request) (*subject, error) {
	path, name := r.split()
	p := w.own
	if path != "" {
		if p = w.packageNamed(path, w.own, w.own.Syntax...); p == nil {
			return nil, fmt.Errorf("there is no package %q: give its whole import path, as in io/fs.FS", path)
		} else if len(p.GoFiles) == 0 && len(p.IgnoredFiles) == 0 {
			return nil, fmt.Errorf("cannot load %q: give its whole import path, as in io/fs.FS, and \"go get\" its module: %w",
				path, w.firstError(p, func(packages.Error) bool { return true }))
		}
	}
	obj, _ := p.Types.Scope().Lookup(name).(*types.TypeName)
	if obj == nil {
		return nil, w.notFound(p, name)
	}
	s := &subject{TypeName: obj, params: typeParamsOf(obj)}
	if err := w.checkWhole(obj, obj.Type()); err != nil {
		return nil, err
	}
	var isInterface bool
	switch s.iface, isInterface = obj.Type().Underlying().(*types.Interface); {
	case !isInterface && r.Gather:
		return nil, w.errorAt(obj.Pos(), "%s is not an interface, so -gather has no methods to bind: name an interface", name)
	case !isInterface:
		if s.iface, s.concrete = exportedMethodsOf(obj), true; s.iface.Empty() {
			return nil, w.errorAt(obj.Pos(), "%s is not an interface and has no exported methods, so there is nothing to weave: name a service, or its interface", name)
		}
	case !s.iface.IsMethodSet():
		return nil, w.errorAt(obj.Pos(), "%s is a constraint, which no value can have as its type: name an interface of methods only", name)
	}
	return s, nil
}

func typeParamsOf(obj *types.TypeName) *types.TypeParamList {
	if generic, ok := obj.Type().(interface{ TypeParams() *types.TypeParamList }); ok {
		return generic.TypeParams()
	}
	return nil
}

// checkWhole fails if the interface t, declared by obj, or any that it embeds has not been read
// in full. The type checker would leave out the methods that it could not read.
func (w *workspace) checkWhole(obj types.Object, t types.Type) error {
	for {
		declared, ok := t.(interface{ Obj() *types.TypeName })
		if !ok {
			break
		}
		if obj = declared.Obj(); obj.Pkg() == nil {
			return nil
		}
		p, _ := w.fileOf(obj)
		file := w.fset.Position(obj.Pos()).Filename
		if err := w.firstError(p, func(e packages.Error) bool {
			return e.Kind == packages.ParseError && strings.HasPrefix(e.Pos, file+":")
		}); err != nil {
			return err
		}
		if alias, ok := t.(*types.Alias); ok {
			t = alias.Rhs()
		} else {
			t = t.Underlying()
		}
	}
	if t == types.Typ[types.Invalid] {
		return w.whyInvalid(obj)
	}
	if iface, ok := t.(*types.Interface); ok {
		for embedded := range iface.EmbeddedTypes() {
			if err := w.checkWhole(obj, embedded); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *workspace) notFound(p *packages.Package, name string) error {
	if err := w.firstError(p, func(e packages.Error) bool { return e.Kind == packages.ParseError }); err != nil {
		return err
	}
	var interfaces, ignored []string
	for _, other := range p.Types.Scope().Names() {
		if obj, ok := p.Types.Scope().Lookup(other).(*types.TypeName); ok && types.IsInterface(obj.Type()) && (p == w.own || obj.Exported()) {
			interfaces = append(interfaces, other)
		}
	}
	text := fmt.Sprintf("%s declares no type %s outside its tests; its interfaces are %v", p.PkgPath, name, interfaces)
	for _, path := range p.IgnoredFiles {
		if w.overlay[path] == nil && filepath.Ext(path) == ".go" && !strings.HasSuffix(path, "_test.go") {
			ignored = append(ignored, filepath.Base(path))
		}
	}
	if slices.Sort(ignored); len(ignored) > 0 {
		text += fmt.Sprintf("; build constraints leave out %v: if it is there, give -tags, or set GOOS for the generator alone", ignored)
	}
	return errors.New(text)
}
