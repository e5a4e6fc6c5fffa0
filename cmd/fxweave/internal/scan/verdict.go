package scan

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/types/typeutil"
)

// service is an interface to weave.
type service struct {
	typ       *types.Named
	name      string // what the generated names are made from
	providers []*provider

	counts map[string]int // of its methods, by kind
	queued bool
	notes  []string
}

// judge gives each provider a verdict or a service, and returns the services in a stable order.
func (s *scanner) judge() (services []*service) {
	var private, found typeutil.Map
	for _, p := range s.providers {
		if p.private && p.tag == "" {
			note(&private, p.typ, p.pos)
		}
	}
	for _, p := range s.providers {
		if p.verdict = s.whyNot(p, &private); p.verdict != "" {
			continue
		}
		if p.service, _ = found.At(p.typ).(*service); p.service == nil {
			p.service = &service{typ: p.typ.(*types.Named), counts: map[string]int{}}
			found.Set(p.typ, p.service)
			services = append(services, p.service)
		}
		p.service.providers = append(p.service.providers, p)
	}
	slices.SortFunc(services, func(a, b *service) int { return strings.Compare(a.typ.String(), b.typ.String()) })
	s.name(services)
	return services
}

// whyNot says why p is left as it is, and what to do about that. It returns "" if p can be woven.
func (s *scanner) whyNot(p *provider, private *typeutil.Map) string {
	if p.typ == nil || hasTypeParam(p.typ) {
		return `the scan cannot tell what this provides: give Provide the function itself, or use "fxweave facade" for its interface`
	}
	named, _ := pointee(p.typ).(*types.Named)
	if named == nil || named.Obj().Pkg() == nil {
		return "it is no service: there is nothing to do"
	}
	where := func(in *typeutil.Map) string { return s.position(in.At(p.typ).(token.Pos)) }
	providing, _ := s.find(p.pos)
	isInterface := types.IsInterface(p.typ)
	own := slices.ContainsFunc(s.program.Packages, func(own *packages.Package) bool { return own.Types == named.Obj().Pkg() })
	switch {
	case s.rules.exclude.match(named, providing.Types):
		return "it is excluded"
	case isOurs(named.Obj()) || s.isHandler(named):
		return "it is for fxweave itself: give it to fxweave.Provide, if it is not already"
	case isType(named, "database/sql", "DB"):
		return "it is the database: add fx.Decorate(transaction.Aware), so that its users join transactions"
	case isType(named, "gorm.io/gorm", "DB"), isType(named, "github.com/jmoiron/sqlx", "DB"), isType(named, "github.com/uptrace/bun", "DB"):
		return "it is the database: put it on the pool that transaction.Aware returns, so that its users join transactions"
	case !own && (!isInterface || !takesContext(p.typ)):
		return "it is declared outside this module: there is nothing to do"
	case !own:
		return fmt.Sprintf(`it is declared outside this module: to weave it, run "fxweave facade -type %s.%s"`, named.Obj().Pkg().Path(), named.Obj().Name())
	case !isInterface && !takesContext(p.typ):
		return "it is a concrete type, and none of its methods takes a context: there is nothing to do, unless it is a service"
	case !isInterface:
		return fmt.Sprintf(`it is a concrete type: provide it as an interface; in %s, "fxweave facade -type %s" writes one`, s.folderOf(named), named.Obj().Name())
	case p.tag == "name":
		return "it has a name, and only the unnamed value of a type is woven: give it an interface type of its own"
	case p.tag == "group":
		return "it is in a group, and only the unnamed value of a type is woven: provide it under an interface type of its own, and add that to the group"
	case private.At(p.typ) != nil:
		return fmt.Sprintf(`it is private (%s), so the top level cannot decorate it: make it public, or use "fxweave facade" and Decorate with .Local() in its module`, where(private))
	case !takesContext(p.typ):
		return "none of its methods takes a context: give them one"
	case s.uses.woven.At(p.typ) != nil || s.uses.woven.At(named.Origin()) != nil || s.isGathered(p):
		return "it has a facade or a decoration already: there is nothing to do, as long as that is in use"
	case s.uses.decorated.At(p.typ) != nil:
		return fmt.Sprintf("the application decorates it (%s), and dig allows one decorator: apply that one in the constructor", where(&s.uses.decorated))
	case s.uses.asserted.At(p.typ) != nil:
		return fmt.Sprintf("a type assertion (%s) would fail on a proxy: add the methods that it looks for to the interface, and remove it", where(&s.uses.asserted))
	}
	if err := s.program.WhyNot(named); err != nil {
		return fmt.Sprintf(`%v: export that, or run "fxweave facade -type %s" in %s`, err, named.Obj().Name(), s.folderOf(named))
	}
	return ""
}

// takesContext reports whether a method of t has a context.Context parameter.
func takesContext(t types.Type) bool {
	for selection := range types.NewMethodSet(t).Methods() {
		for p := range selection.Obj().(*types.Func).Signature().Params().Variables() {
			if isType(p.Type(), "context", "Context") && (selection.Obj().Exported() || types.IsInterface(t)) {
				return true
			}
		}
	}
	return false
}

func (s *scanner) isHandler(t types.Type) bool {
	return slices.ContainsFunc([]string{"Command", "ResultCommand", "Query", "Event", "Stream"}, func(tag string) bool {
		return embeds(t, ourPath+"/tags", tag) || embeds(t, ourPath+"/tags", tag+"Func")
	})
}

// isGathered reports whether p's constructor is one that "fxweave facade -gather" has written.
func (s *scanner) isGathered(p *provider) bool {
	if p.constructor == nil || !strings.HasPrefix(p.constructor.Name(), "Gather") {
		return false
	}
	_, file := s.find(p.constructor.Pos())
	return file != nil && ast.IsGenerated(file) && strings.Contains(file.Comments[0].Text(), "fxweave")
}

// find returns the package and the file of the program that pos is in, or nil.
func (s *scanner) find(pos token.Pos) (*packages.Package, *ast.File) {
	for _, p := range s.program.Packages {
		for _, file := range p.Syntax {
			if file.FileStart <= pos && pos <= file.FileEnd {
				return p, file
			}
		}
	}
	return nil, nil
}
