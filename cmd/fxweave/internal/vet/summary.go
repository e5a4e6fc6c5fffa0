package vet

import "slices"

// summary is what the checks need to know of one package. Types and functions are named by their
// keys. It holds no map, since a fact must always encode to the same bytes.
type summary struct {
	Path string

	Functions    []*function
	Providers    []provider
	Lists        []providerList
	Handlers     []implementation // the types that have a kind tag
	HandlerFuncs []string         // the functions that are converted to a tags.CommandFunc or the like
	Routes       []route
	BusCalls     []busCall
	Interfaces   []wovenInterface
	Directives   []directive
	Generated    []generatedFunc
	Used         []string // the functions that return decorations, and whose result may reach Decorate
	Seals        bool     // it uses fxweave.Module or container.Seal
}

// function is a function, a method or a function literal.
type function struct {
	Key          string
	TakesContext bool
	Losses       []loss
	Calls        []call
	Returns      []returned
	Takes        []parameter
	NearMarker   *nearMarker
}

// implementation is a concrete type.
type implementation struct {
	Type    string
	Methods []method // those that are declared in the user's module
}

type method struct{ Name, Key string }

// keyOf returns the key of the method of that name, or "".
func (i implementation) keyOf(name string) string {
	if n := slices.IndexFunc(i.Methods, func(m method) bool { return m.Name == name }); n >= 0 {
		return i.Methods[n].Key
	}
	return ""
}

// program is a package and all that it imports from the user's module.
type program struct {
	summary
	isMain    bool // nothing imports it, so what it lacks is missing for good
	functions map[string]*function
	services  []service
}

func newProgram(summaries []*summary, isMain bool) *program {
	p := &program{isMain: isMain, functions: map[string]*function{}}
	for _, s := range summaries {
		for _, f := range s.Functions {
			p.functions[f.Key] = f
		}
		p.Providers = append(p.Providers, s.Providers...)
		p.Handlers = append(p.Handlers, s.Handlers...)
		p.HandlerFuncs = append(p.HandlerFuncs, s.HandlerFuncs...)
		p.Routes = append(p.Routes, s.Routes...)
		p.BusCalls = append(p.BusCalls, s.BusCalls...)
		p.Interfaces = append(p.Interfaces, s.Interfaces...)
		p.Generated = append(p.Generated, s.Generated...)
		p.Used = append(p.Used, s.Used...)
		p.Seals = p.Seals || s.Seals
	}
	p.services = p.findServices()
	return p
}

// function returns an empty function for one of which nothing is known.
func (p *program) function(key string) *function {
	if f := p.functions[key]; f != nil {
		return f
	}
	return new(function)
}
