package contributor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fxweave/fxweave/interceptor"
	"github.com/fxweave/fxweave/internal/wiring/value"
	"github.com/fxweave/fxweave/message"
)

// New returns a contributor that wraps handlers in i. With no options it
// applies to outermost calls of every handler, at precedence 0.
func New(name string, i interceptor.Interceptor, opts ...Option) Contributor {
	r := newRule(name, func(*Candidate) (interceptor.Interceptor, error) { return i, nil }, opts)
	if value.IsNil(i) {
		r.invalid("its interceptor is nil: pass one to contributor.New")
	} else if a, ok := i.(advice); ok && a.Wants() != "" {
		r.conditions = append(r.conditions, condition{func(h *Candidate) bool { return a.Accepts(h.Description) }, "is for " + a.Wants()})
		r.wants = a.Wants()
	}
	return r
}

// PerHandler is [New] with an interceptor for each handler. It calls build at
// start-up, once for every handler that the options select.
func PerHandler(name string, build func(h *Candidate) (interceptor.Interceptor, error), opts ...Option) Contributor {
	r := newRule(name, build, opts)
	if build == nil {
		r.invalid("its build function is nil: pass one to contributor.PerHandler")
	}
	return r
}

// rule is the contributor behind New and PerHandler. It does not change once
// built, so several applications can share it.
type rule struct {
	name       string
	build      func(*Candidate) (interceptor.Interceptor, error)
	conditions []condition
	precedence int
	nested     bool
	mayRefuse  bool
	origins    []message.Origin
	mistakes   []error

	precedenceOf func(*Candidate) (_ int, own bool) // nil without PrecedenceFrom

	// What has to match some handler, unless the rule is optional.
	wants     string // of a typed interceptor
	pointcuts []Pointcut
	optional  bool
}

// condition is one requirement on a handler, and what the plan says of a
// handler that does not meet it.
type condition struct {
	holds     func(*Candidate) bool
	otherwise string
}

func newRule(name string, build func(*Candidate) (interceptor.Interceptor, error), opts []Option) *rule {
	r := &rule{name: name, build: build}
	for _, opt := range opts {
		if opt == nil {
			r.invalid("one of its options is nil: remove it")
			continue
		}
		opt.apply(r)
	}
	return r
}

func (r *rule) invalid(why string) { r.mistakes = append(r.mistakes, errors.New(why)) }

func (r *rule) Name() string { return r.name }

func (r *rule) Decide(h *Candidate) (Decision, error) {
	if len(r.mistakes) > 0 {
		return Skip("the contributor is invalid"), nil // Check reports it, once
	}
	if reason := r.rejects(h); reason != "" {
		return Skip(reason), nil
	}
	i, err := r.build(h)
	if err != nil {
		return Decision{}, err
	}
	if value.IsNil(i) {
		return Decision{}, errors.New("its build function returned a nil interceptor: leave handlers out with contributor.When")
	}
	d := Decision{Interceptor: i, Precedence: r.precedence, Nested: r.nested, MayRefuse: r.mayRefuse, Origins: r.origins}
	if r.precedenceOf != nil {
		if precedence, own := r.precedenceOf(h); own {
			d.Precedence = precedence
		}
	}
	return d, nil
}

// rejects returns why the options do not select h, or "" if they do.
func (r *rule) rejects(h *Candidate) string {
	for _, c := range r.conditions {
		if !c.holds(h) {
			return c.otherwise
		}
	}
	return ""
}

func (r *rule) Check(plan *Plan) error {
	if len(r.mistakes) > 0 || r.optional {
		return errors.Join(r.mistakes...)
	}
	matches := func(holds func(*Candidate) bool) bool {
		return slices.ContainsFunc(plan.handlers, func(h HandlerPlan) bool { return holds(&Candidate{Description: h.Handler}) })
	}
	const fix = "correct it, provide the handler, or add contributor.Optional()"
	var errs []error
	for _, p := range r.pointcuts {
		if p.naming && !matches(p.matches) {
			errs = append(errs, fmt.Errorf("its pointcut %q matches no handler: %s", p, fix))
		}
	}
	if r.wants != "" && !plan.applies(r.name) {
		errs = append(errs, fmt.Errorf("its interceptor is for %s, and applies to no handler: %s", r.wants, fix))
	}
	return errors.Join(errs...)
}
