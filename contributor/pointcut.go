package contributor

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/handlerfunc"
)

// Pointcut is a condition on handlers, for [Where]. Make one with the functions
// below and combine them, or read one from text with [ParsePointcut].
type Pointcut struct {
	matches func(*Candidate) bool // nil if it, or a part of it, is not valid
	text    string
	binding int  // how tightly text holds together
	naming  bool // it names a type, a package or a method
}

const (
	bindsLikeOr = iota - 2
	bindsLikeAnd
	bindsTightly
)

// String returns the pointcut in the notation of [ParsePointcut].
func (p Pointcut) String() string { return p.text }

func (p Pointcut) within(binding int) string {
	if p.binding < binding {
		return "(" + p.text + ")"
	}
	return p.text
}

// OfKind matches handlers of the given kinds.
func OfKind(kinds handler.Kind) Pointcut {
	p := Pointcut{matches: func(h *Candidate) bool { return h.Kind.In(kinds) }}
	var names []string
	for _, k := range kindNames() {
		if k.kind&kinds == k.kind && !slices.ContainsFunc(kindNames(), func(wider kindName) bool {
			return wider.kind != k.kind && wider.kind&k.kind == k.kind && wider.kind&kinds == wider.kind
		}) {
			names = append(names, "kind:"+k.name)
		}
	}
	if p.text = strings.Join(names, " || "); len(names) > 1 {
		p.binding = bindsLikeOr
	}
	if len(names) == 0 {
		return Pointcut{}
	}
	return p
}

type kindName struct {
	name string
	kind handler.Kind
}

func kindNames() []kindName {
	return []kindName{
		{"command", handler.Commands},
		{"plain-command", handler.KindCommand},
		{"result-command", handler.KindResultCommand},
		{"query", handler.Queries},
		{"event", handler.Events},
		{"stream", handler.Streams},
		{"method", handler.KindMethod},
	}
}

// Marked matches handlers that have the marker M.
func Marked[M any]() Pointcut { return markedWith(reflect.TypeFor[M]()) }

func markedWith(t reflect.Type) Pointcut {
	return Pointcut{text: "@" + t.String(), matches: func(h *Candidate) bool { return h.has(t) }}
}

// HandlerIs matches handlers that are a T or a *T, or implement the interface T.
func HandlerIs[T any]() Pointcut {
	t := reflect.TypeFor[T]()
	text := "handler:" + pointee(t).String()
	return Pointcut{text: text, naming: true, matches: func(h *Candidate) bool {
		if markersOf(h.Description).Pending() && t.Kind() == reflect.Interface && h.Interface.Implements(t) {
			return true // whatever the implementation will be
		}
		return h.instanceIs(text, func(have reflect.Type) bool { return isA(have, t) })
	}}
}

// MessageIs matches handlers whose message is an M or a *M, or implements the
// interface M.
func MessageIs[M any]() Pointcut {
	t := reflect.TypeFor[M]()
	return Pointcut{text: "message:" + pointee(t).String(), naming: true, matches: func(h *Candidate) bool { return isA(h.Message, t) }}
}

func isA(have, want reflect.Type) bool {
	return pointee(have) == pointee(want) || want.Kind() == reflect.Interface && have.Implements(want)
}

// pointee looks through a pointer.
func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer && t.Name() == "" {
		return t.Elem()
	}
	return t
}

// InPackage matches handlers whose type is declared in the package at path or in
// one below it. The start of the import path may be left off: "shop/order" matches
// "example.com/shop/order/refund", but not "example.com/shop/orders". A function goes by its name in the plan.
func InPackage(path string) Pointcut {
	path = strings.Trim(strings.TrimSuffix(path, "/*"), "/")
	if path == "" {
		return Pointcut{}
	}
	within := func(declaredIn string) bool { return strings.Contains("/"+declaredIn+"/", "/"+path+"/") }
	return Pointcut{text: path + "/*", naming: true, matches: func(h *Candidate) bool {
		t := h.Message // the dispatch of an event has no one handler
		if h.Instance != nil {
			t = reflect.TypeOf(h.Instance)
		} else if markersOf(h.Description).Pending() { // the implementation is taken to be beside its interface
			guess := within(h.Interface.PkgPath())
			h.instanceIs(path+"/*, or its interface does, but not both", func(have reflect.Type) bool { return within(pointee(have).PkgPath()) != guess })
			return guess
		}
		declaredIn := pointee(t).PkgPath()
		if f, _ := handler.Marker[handlerfunc.Info](h.Description); f.Unwrapped {
			if declaredIn = f.Package; declaredIn == "" {
				h.mistake = fmt.Errorf("it is a closure, so the pointcut %s/* cannot tell its package: give Provide a named function or constructor", path)
			}
		}
		return within(declaredIn)
	}}
}

// Method matches handlers by the name of the method that is wrapped.
func Method(name string) Pointcut {
	return Pointcut{text: "*::" + name, naming: true, matches: func(h *Candidate) bool { return h.Method == name }}
}

// And matches what both match.
func (p Pointcut) And(q Pointcut) Pointcut {
	return combine(p, q, "&&", bindsLikeAnd, func(h *Candidate) bool { return p.matches(h) && q.matches(h) })
}

// Or matches what either matches.
func (p Pointcut) Or(q Pointcut) Pointcut {
	return combine(p, q, "||", bindsLikeOr, func(h *Candidate) bool { return p.try(h) || q.try(h) })
}

// Not matches what p does not.
func Not(p Pointcut) Pointcut {
	if p.matches == nil {
		return p
	}
	return Pointcut{text: "!" + p.within(bindsTightly), naming: p.naming, matches: func(h *Candidate) bool { return !p.try(h) }}
}

// try is matches, but a marker found on the way to a mismatch has not been served.
func (p Pointcut) try(h *Candidate) bool {
	found := len(h.foundMarkers)
	if p.matches(h) {
		return true
	}
	h.foundMarkers = h.foundMarkers[:found]
	return false
}

func combine(p, q Pointcut, operator string, binding int, matches func(*Candidate) bool) Pointcut {
	if p.matches == nil || q.matches == nil {
		return Pointcut{}
	}
	text := fmt.Sprintf("%s %s %s", p.within(binding), operator, q.within(binding))
	return Pointcut{matches: matches, text: text, binding: binding, naming: p.naming || q.naming}
}
