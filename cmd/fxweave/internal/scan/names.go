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
	nameOf := func(own *service, depth int) string {
		isTwin := func(other *service) bool {
			return other != own && other.typ.Obj() == own.typ.Obj() && s.nameOf(other.typ, 0, false) == s.nameOf(own.typ, 0, false)
		}
		return s.nameOf(own.typ, depth, own.typ.TypeArgs().Len() > 0 && slices.ContainsFunc(services, isTwin))
	}
	for _, own := range services {
		for depth := 0; ; depth++ {
			own.name = nameOf(own, depth)
			clashes := func(other *service) bool { return other != own && nameOf(other, depth) == own.name }
			if !slices.ContainsFunc(services, clashes) || depth > strings.Count(own.typ.Obj().Pkg().Path(), "/") {
				break
			}
		}
	}
}

// nameOf puts the package's name, and that many of the folders above it, before the type's. With fullArgs it does
// so for the type arguments too, and tells Repo[User] from Repo[*User].
func (s *scanner) nameOf(t *types.Named, folders int, fullArgs bool) (name string) {
	qualify := func(p *types.Package) string {
		if p == s.program.Own.Types {
			return ""
		}
		path := strings.Split(p.Path(), "/")
		return strings.Join(path[max(0, len(path)-1-folders):len(path)-1], " ") + " " + p.Name()
	}
	text := qualify(t.Obj().Pkg()) + " " + t.Obj().Name()
	for arg := range t.TypeArgs().Types() {
		if fullArgs {
			text += " " + strings.NewReplacer("*", " Ptr ", "[]", " Slice ").Replace(types.TypeString(arg, qualify))
		} else {
			text += " " + types.TypeString(arg, func(*types.Package) string { return "" })
		}
	}
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		name += generate.Exported(word)
	}
	return name
}
