package contributor

import (
	"fmt"
	"go/token"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/builtin"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
)

// parseTerm reads one term of a pointcut. See [ParsePointcut].
func parseTerm(term string, markers map[string]Pointcut) (Pointcut, error) {
	if name, ok := strings.CutPrefix(term, "@"); ok {
		return markerNamed(name, markers)
	}
	if owner, method, ok := strings.Cut(term, "::"); ok {
		return methodNamed(owner, method)
	}
	if path, ok := strings.CutSuffix(term, "/*"); ok {
		if p := InPackage(path); p.matches != nil && !strings.ContainsAny(path, "*:@") {
			return p, nil
		}
		return Pointcut{}, fmt.Errorf("%q is not a package path", path)
	}
	switch prefix, name, _ := strings.Cut(term, ":"); prefix {
	case term:
		return nameTerm(term, true, func(h *Candidate) []declaredName { return append(handlerNames(h), nameOf(h.Message)) })
	case "handler":
		return nameTerm(name, true, handlerNames)
	case "message":
		return nameTerm(name, false, func(h *Candidate) []declaredName { return []declaredName{nameOf(h.Message)} })
	case "kind":
		return kindNamed(name)
	default:
		return Pointcut{}, fmt.Errorf("unknown prefix %q: use kind, handler or message", prefix)
	}
}

func markerNamed(name string, own map[string]Pointcut) (Pointcut, error) {
	known := map[string]Pointcut{}
	for name, t := range builtin.Named() {
		known[name] = markedWith(t)
	}
	maps.Copy(known, own)
	if p := known[name]; p.matches != nil {
		return p, nil
	}
	return Pointcut{}, fmt.Errorf("unknown marker %q: use one of %s, or pass it to ParsePointcut",
		name, strings.Join(slices.Sorted(maps.Keys(known)), ", "))
}

func kindNamed(name string) (Pointcut, error) {
	var names []string
	for _, k := range kindNames() {
		if k.name == name {
			return OfKind(k.kind), nil
		}
		names = append(names, k.name)
	}
	return Pointcut{}, fmt.Errorf("unknown kind %q: use one of %s", name, strings.Join(names, ", "))
}

func methodNamed(owner, method string) (Pointcut, error) {
	switch {
	case method != "*" && !token.IsIdentifier(method):
		return Pointcut{}, fmt.Errorf("%q is not a method name", method)
	case owner == "*" && method == "*":
		return Pointcut{matches: func(*Candidate) bool { return true }}, nil
	case owner == "*":
		return Method(method), nil
	}
	p, err := nameTerm(owner, true, handlerNames)
	if method != "*" {
		p = p.And(Method(method))
	}
	return p, err
}

// declaredName is the name of a type or a function.
type declaredName struct {
	importPath string
	printed    string // after its package's name, as in "order.Place"
}

func nameOf(t reflect.Type) declaredName {
	if t == nil || pointee(t).Name() == "" {
		return declaredName{}
	}
	return declaredName{pointee(t).PkgPath(), pointee(t).String()}
}

func handlerNames(h *Candidate) []declaredName {
	names := []declaredName{nameOf(h.Interface)}
	if f, _ := handler.Marker[handlerfunc.Info](h.Description); f.Unwrapped && f.Name != "" {
		names = append(names, declaredName{f.Package, f.String()})
	}
	return names
}

// nameTerm matches by "Name" or "path.Name". A generic type or function goes by its name without type arguments.
// It looks at namesOf, and with orInstance also at the type of the handler itself.
func nameTerm(qualified string, orInstance bool, namesOf func(*Candidate) []declaredName) (Pointcut, error) {
	dot := strings.LastIndexByte(qualified, '.')
	path, name := qualified[:max(dot, 0)], qualified[dot+1:]
	if !token.IsIdentifier(name) || dot == 0 || strings.ContainsAny(path, "*:@") {
		return Pointcut{}, fmt.Errorf("%q is not a type name; a package ends in /*", qualified)
	}
	is := func(n declaredName) bool {
		printed, _, _ := strings.Cut(n.printed, "[")
		owner, found := strings.CutSuffix("."+printed, "."+name) // a package's name, and for a method value its type's too
		return found && (path == "" || strings.HasSuffix("/"+n.importPath, "/"+path) || strings.HasSuffix(owner, "."+path))
	}
	return Pointcut{naming: true, matches: func(h *Candidate) bool {
		return slices.ContainsFunc(namesOf(h), is) || orInstance && h.instanceIs(qualified, func(t reflect.Type) bool { return is(nameOf(t)) })
	}}, nil
}
