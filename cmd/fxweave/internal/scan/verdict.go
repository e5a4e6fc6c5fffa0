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
	typ  *types.Named
	name string // what the generated names are made from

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
	}
	slices.SortFunc(services, func(a, b *service) int { return strings.Compare(a.typ.String(), b.typ.String()) })
	s.name(services)
	for _, service := range services {
		s.explainImplementations(service)
	}
	return services
}

// explainImplementations corrects the advice for a concrete type that is also behind the service.
func (s *scanner) explainImplementations(service *service) {
	implementations, exact := s.tracer.implementationsOf(service.typ, s.providers)
	for _, p := range s.providers {
		isBehind := func(t *types.Named) bool { return types.Identical(t, pointee(p.typ)) }
		if exact && strings.HasPrefix(p.verdict, isConcrete) && slices.ContainsFunc(implementations, isBehind) {
			p.verdict = fmt.Sprintf("%s, and is also provided as %s, which is woven: have its consumers take that", isConcrete, short(service.typ))
		}
	}
}

const isConcrete = "it is a concrete type"

// whyNot says why p is left as it is, and what to do about that. It returns "" if p can be woven.
func (s *scanner) whyNot(p *provider, private *typeutil.Map) string {
	if p.typ == nil || hasTypeParam(p.typ) {
		return `the scan cannot tell what this provides: give Provide the function itself, or use "fxweave facade" for its interface`
	}
	named, _ := pointee(p.typ).(*types.Named)
	switch {
	case isInvalid(p.typ):
		return `its type does not compile until the scan has written its file: if it is a companion, give it to fxweave.Provide`
	case named == nil && types.IsInterface(p.typ) && takesContext(p.typ):
		return "the interface has no name: declare it as a type, and not as an alias"
	case named == nil || named.Obj().Pkg() == nil:
		return "it is no service: there is nothing to do"
	}
	where := func(in *typeutil.Map) string { return s.position(in.At(p.typ).(token.Pos)) }
	providing, _ := s.find(p.pos)
	isInterface := types.IsInterface(p.typ)
	own := slices.ContainsFunc(s.program.Packages, func(own *packages.Package) bool { return own.Types == named.Obj().Pkg() })
	switch {
	case s.rules.exclude.match(named, providing.Types):
		return "it is excluded"
	case isForUs(named):
		return "it is for fxweave itself: give it to fxweave.Provide"
	case isDatabase(named) && s.uses.aware:
		return "it is a database, and the program makes its pool aware of transactions: there is nothing to do, if that is this one"
	case isType(named, "database/sql", "DB"):
		return "it is the database: add fx.Decorate(transaction.Aware), so that its users join transactions"
	case isDatabase(named):
		return "it is the database: put it on the pool that transaction.Aware returns, so that its users join transactions"
	case !own && (!isInterface || !takesContext(p.typ)):
		return "it is declared outside this module: there is nothing to do"
	case !own:
		return fmt.Sprintf(`it is declared outside this module: to weave it, run "fxweave facade -type %s.%s"`, named.Obj().Pkg().Path(), named.Obj().Name())
	case !isInterface && !takesContext(p.typ):
		return isConcrete + ", and none of its methods takes a context: there is nothing to do, unless it is a service"
	case !isInterface:
		return fmt.Sprintf(isConcrete+`: provide it as an interface; in %s, "fxweave facade -type %s" writes one`, s.folderOf(named), named.Obj().Name())
	case types.NewMethodSet(named).Lookup(named.Obj().Pkg(), "mustEmbedUnimplemented"+named.Obj().Name()) != nil:
		return "it is a gRPC server, which is an entry point: there is nothing to do"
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
	}
	if err := s.program.WhyNot(named); err != nil {
		return fmt.Sprintf(`%v: export that, or run "fxweave facade -type %s" in %s`, err, named.Obj().Name(), s.folderOf(named))
	}
	implementations, _ := s.tracer.implementationsOf(named, s.providers)
	if pos := s.uses.assertionOn(named, implementations); pos.IsValid() {
		return fmt.Sprintf("a type assertion (%s) would fail on a proxy: add the methods that it looks for to the interface, and remove it", s.position(pos))
	}
	if f := s.namesake(implementations); f != nil {
		return fmt.Sprintf("start-up would take the method %s (%s) for a marker, and refuse it: rename it", f.Name(), s.position(f.Pos()))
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

func isDatabase(t types.Type) bool {
	return slices.ContainsFunc([]string{"database/sql", "gorm.io/gorm", "github.com/jmoiron/sqlx", "github.com/uptrace/bun"}, func(pkg string) bool {
		return isType(t, pkg, "DB")
	})
}

// isInvalid is true of a type that is made from one that the scan has yet to write.
func isInvalid(t types.Type) bool {
	return strings.Contains(t.String(), types.Typ[types.Invalid].Name())
}

// isForUs reports whether t is a type of the library, or a handler.
func isForUs(t types.Type) bool {
	if named, ok := t.(*types.Named); ok && isOurs(named.Obj()) {
		return true
	}
	return slices.ContainsFunc([]string{"Command", "ResultCommand", "Query", "Event", "Stream"}, func(tag string) bool {
		return embeds(t, ourPath+"/tags", tag) || embeds(t, ourPath+"/tags", tag+"Func")
	})
}

// isGathered reports whether p's constructor is one that "fxweave facade -gather" has written.
func (s *scanner) isGathered(p *provider) bool {
	constructor := p.from.object()
	if constructor == nil || !strings.HasPrefix(constructor.Name(), "Gather") {
		return false
	}
	_, file := s.find(constructor.Pos())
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
