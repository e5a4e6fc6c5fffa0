package contributor

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/message"
)

// Option configures [New] or [PerHandler]. A handler must meet every option
// that selects handlers.
type Option interface {
	fmt.Stringer
	apply(*rule)
}

type option struct {
	text string
	set  func(*rule)
}

func (o option) String() string { return "contributor." + o.text }
func (o option) apply(r *rule)  { o.set(r) }

func selecting(text, otherwise string, holds func(*Candidate) bool) Option {
	return option{text, func(r *rule) { r.conditions = append(r.conditions, condition{holds, otherwise}) }}
}

func invalid(text, why string) Option {
	return option{text, func(r *rule) { r.invalid(text + ": " + why) }}
}

// Precedence places the interceptor in the chain, lowest outermost. See
// [Decision].
func Precedence(precedence int) Option {
	return option{fmt.Sprintf("Precedence(%d)", precedence), func(r *rule) { r.precedence = precedence }}
}

// PrecedenceFrom lets a handler with the marker M place the interceptor in its own chain, at what step
// returns for that marker. Other handlers keep the [Precedence]. step is called once for each, at start-up.
func PrecedenceFrom[M any](step func(M) int) Option {
	text := fmt.Sprintf("PrecedenceFrom[%v]", reflect.TypeFor[M]())
	if step == nil {
		return invalid(text, "its function is nil: pass one")
	} else if !canBeMarker(reflect.TypeFor[M]()) {
		return invalid(text, notAMarker)
	}
	return option{text, func(r *rule) {
		if r.precedenceOf != nil {
			r.invalid("it has PrecedenceFrom twice: keep one")
		}
		r.precedenceOf = func(h *Candidate) (int, bool) {
			if marker, ok := Marker[M](h); ok {
				return step(marker), true
			}
			return 0, false
		}
	}}
}

// Nested makes the interceptor run on nested calls as well as outermost ones.
func Nested() Option {
	return option{"Nested()", func(r *rule) { r.nested = true }}
}

// MayRefuse says that the interceptor fails calls of its own accord. See [Decision].
func MayRefuse() Option {
	return option{"MayRefuse()", func(r *rule) { r.mayRefuse = true }}
}

// For selects handlers of the given kinds, such as
// handler.Commands | handler.Queries.
func For(kinds handler.Kind) Option {
	text := fmt.Sprintf("For(%v)", kinds)
	if kinds == 0 {
		return invalid(text, "it selects nothing: join kinds with |, not &")
	}
	return selecting(text, fmt.Sprintf("kind is not %v", kinds), func(h *Candidate) bool { return h.Kind.In(kinds) })
}

// OptIn selects handlers that have the marker M: an interface that they
// implement, or a struct that they embed.
func OptIn[M any]() Option { return byMarker[M]("OptIn", "lacks", true) }

// OptOut selects handlers that do not have the marker M.
func OptOut[M any]() Option { return byMarker[M]("OptOut", "has", false) }

const notAMarker = "a marker is an interface or a struct type"

func canBeMarker(t reflect.Type) bool {
	return t.Kind() == reflect.Interface || t.Kind() == reflect.Struct
}

func byMarker[M any](name, verb string, want bool) Option {
	t := reflect.TypeFor[M]()
	text := fmt.Sprintf("%s[%v]()", name, t)
	if !canBeMarker(t) {
		return invalid(text, notAMarker)
	}
	return selecting(text, fmt.Sprintf("%s %v", verb, t), func(h *Candidate) bool { return h.has(t) == want })
}

// HasCompanion selects handlers whose message has a [Companion] that is a T, or
// implements the interface T.
func HasCompanion[T any]() Option {
	t := reflect.TypeFor[T]()
	return selecting(fmt.Sprintf("HasCompanion[%v]()", t), fmt.Sprintf("no companion %v", t),
		func(h *Candidate) bool { return len(Companions[T](h)) > 0 })
}

// When selects handlers for which holds returns true. The plan gives otherwise
// as the reason for the rest.
func When(holds func(h *Candidate) bool, otherwise string) Option {
	text := fmt.Sprintf("When(func, %q)", otherwise)
	if holds == nil || otherwise == "" {
		return invalid(text, "it needs both a function and a reason")
	}
	return selecting(text, otherwise, holds)
}

// Where selects the handlers that p matches. If p names a type, a package or a
// method and matches no handler, start-up fails.
func Where(p Pointcut) Option {
	text := fmt.Sprintf("Where(%q)", p)
	if p.matches == nil {
		return invalid(text, "the pointcut is empty or has an empty part: check the error of ParsePointcut, and the names given")
	}
	selects := selecting(text, fmt.Sprintf("not in %v", p), p.matches)
	return option{text, func(r *rule) {
		selects.apply(r)
		r.pointcuts = append(r.pointcuts, p)
	}}
}

// Optional lets start-up go on although a pointcut or a typed interceptor matches
// no handler.
func Optional() Option {
	return option{"Optional()", func(r *rule) { r.optional = true }}
}

// Origins limits the interceptor to calls of the given origins. Unlike the other
// options, it is checked on each call.
func Origins(origins ...message.Origin) Option {
	text := fmt.Sprintf("Origins(%v)", origins)
	if len(origins) == 0 {
		return invalid(text, "it needs at least one origin")
	}
	origins = slices.Clone(origins)
	return option{text, func(r *rule) { r.origins = append(r.origins, origins...) }}
}
