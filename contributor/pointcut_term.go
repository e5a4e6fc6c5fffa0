package contributor

import (
	"fmt"
	"go/token"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/internal/wiring/builtin"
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
		return typeNamed(term, func(h *Candidate) []reflect.Type { return append(handlerTypes(h), h.Message) })
	case "handler":
		return typeNamed(name, handlerTypes)
	case "message":
		return typeNamed(name, func(h *Candidate) []reflect.Type { return []reflect.Type{h.Message} })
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
	p, err := typeNamed(owner, handlerTypes)
	if method != "*" {
		p = p.And(Method(method))
	}
	return p, err
}

func handlerTypes(h *Candidate) []reflect.Type {
	return []reflect.Type{reflect.TypeOf(h.Instance), h.Interface}
}

// typeNamed matches by "Name" or "path.Name". A generic type goes by its name
// without type arguments.
func typeNamed(qualified string, typesOf func(*Candidate) []reflect.Type) (Pointcut, error) {
	dot := strings.LastIndexByte(qualified, '.')
	path, name := qualified[:max(dot, 0)], qualified[dot+1:]
	if !token.IsIdentifier(name) || dot == 0 || strings.ContainsAny(path, "*:@") {
		return Pointcut{}, fmt.Errorf("%q is not a type name; a package ends in /*", qualified)
	}
	return Pointcut{naming: true, matches: func(h *Candidate) bool {
		return slices.ContainsFunc(typesOf(h), func(t reflect.Type) bool {
			if t == nil {
				return false
			}
			t = pointee(t)
			base, _, _ := strings.Cut(t.Name(), "[")
			return base == name && (path == "" || strings.HasSuffix("/"+t.PkgPath(), "/"+path) || strings.HasPrefix(t.String(), path+"."))
		})
	}}, nil
}
