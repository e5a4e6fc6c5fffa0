package scan

import (
	"go/types"
	"slices"
	"strings"
	"unicode"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

// name gives each service the name that its message types begin with: OrdersService for orders.Service. Users
// write these names, so they depend on other services only where two would be the same. Those take more of their paths.
func (s *scanner) name(services []*service) {
	for _, own := range services {
		for depth := 0; ; depth++ {
			own.name = s.nameOf(own.typ, depth)
			clashes := func(other *service) bool { return other != own && s.nameOf(other.typ, depth) == own.name }
			if !slices.ContainsFunc(services, clashes) || depth > strings.Count(own.typ.Obj().Pkg().Path(), "/") {
				break
			}
		}
	}
}

// nameOf puts the package's name, and that many of the folders above it, before the type's.
func (s *scanner) nameOf(t *types.Named, folders int) (name string) {
	text := t.Obj().Name()
	if p := t.Obj().Pkg(); p != s.program.Own.Types {
		path := strings.Split(p.Path(), "/")
		text = strings.Join(path[max(0, len(path)-1-folders):len(path)-1], " ") + " " + p.Name() + " " + text
	}
	for arg := range t.TypeArgs().Types() {
		text += " " + types.TypeString(arg, func(*types.Package) string { return "" })
	}
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		name += generate.Exported(word)
	}
	return name
}
