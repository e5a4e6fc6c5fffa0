package scan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/cmd/fxweave/internal/generate"
)

// weave adds the facade of a service to the output.
func (s *scanner) weave(service *service) error {
	declare := func(m generate.Method) error {
		err := s.applyRules(service, m)
		service.counts[m.Kind()]++
		service.queued = service.queued || slices.ContainsFunc(m.Tags(), func(tag string) bool {
			return slices.Contains([]string{"Async", "Inbox", "Sequenced"}, tag[strings.LastIndexByte(tag, '.')+1:])
		})
		return err
	}
	return s.program.Add(service.typ, service.name, declare, func() string {
		calls := ".IfUsed()"
		if why := s.whyEager(service); why != "" {
			calls, service.notes = ".IfProvided()", append(service.notes, "it is constructed at start-up, used or not, since "+why)
		}
		if s.uses.optional.At(service.typ) != nil {
			calls += ".Optional()"
		}
		return calls
	})
}

// applyRules gives m the kind of the narrowest rule, unless a directive has given it one, and the tags of all the rules.
// A rule with a star in its method's name passes over a method that it does not fit, with a note.
func (s *scanner) applyRules(service *service, m generate.Method) error {
	name := short(service.typ) + "." + m.Name()
	var matching []*rule
	for _, r := range s.rules.methods {
		if r.matches(service.typ, m.Name()) {
			matching = append(matching, r)
		}
	}
	if !m.HasContext() && m.Kind() == "" && m.Tags() == nil && !slices.ContainsFunc(matching, (*rule).isExact) {
		for _, r := range matching {
			r.unfit = name + " has no context"
		}
		service.notes = append(service.notes, m.Name()+" is not intercepted, since it has no context: give it one")
		return s.program.Declare(m, "skip")
	}

	var winner *rule
	if m.Kind() == "" {
		var err error
		if winner, err = narrowest(matching, name); err != nil {
			return err
		}
	} else if n := slices.IndexFunc(matching, func(r *rule) bool { return r.isExact() && r.typ != "*" && r.kind != "" && r.kind != m.Kind() }); n >= 0 {
		return fmt.Errorf("%s makes %s a %s, and its directive says %s: remove one", matching[n].origin, name, matching[n].kind, m.Kind())
	}
	kind := m.Kind()
	if winner != nil {
		kind = winner.kind
	}
	for _, r := range matching {
		if kind == "skip" || r.kind != "" && r.kind != kind { // the tags of Get*=query,Retry are for queries
			r.used = true
			continue
		}
		if err := s.program.Declare(m, r.tags...); err != nil {
			return fmt.Errorf("%s: %w", r.origin, err)
		}
		r.used = r.used || r != winner
	}
	if winner == nil {
		return nil
	}
	misfit := m.Misfit(kind)
	if misfit == nil && kind == "command" && !m.CanFail() && !winner.isExact() {
		misfit = fmt.Errorf("has no error result, so it could not report a failed commit: give it one")
	}
	switch {
	case misfit == nil:
		winner.used = true
		return s.program.Declare(m, kind)
	case winner.isExact():
		winner.used = true
		return fmt.Errorf("%s: %s %w", winner.origin, name, misfit)
	}
	winner.unfit = fmt.Sprintf("%s %v", name, misfit)
	service.notes = append(service.notes, fmt.Sprintf("%s has no kind, although %s matches it: it %v", m.Name(), winner.text, misfit))
	return nil
}
