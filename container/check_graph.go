package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/internal/wiring/problem"
)

// check returns all the mistakes that show without running a constructor: those that each
// call has found, and those between handlers.
func (all registry) check() error {
	var mistakes []error
	for _, r := range all {
		mistakes = append(mistakes, r.mistakes...)
	}
	handlers := all.handlers()
	for _, d := range handlers {
		if d.binding.Kind == handler.KindEvent && d.binding.Message.Kind() == reflect.Interface {
			mistakes = append(mistakes, fmt.Errorf("%v listens to the interface %v, but the bus goes by an event's concrete type: "+
				"provide a listener for each such type", d, d.binding.Message))
		}
	}
	for _, d := range findDuplicates(handlers) {
		mistakes = append(mistakes, d)
	}
	for _, c := range findCycles(handlers) {
		mistakes = append(mistakes, c)
	}
	return problem.Join(mistakes...)
}

// duplicates are two or more handlers of one message.
type duplicates []*declaration

func (d duplicates) Error() string {
	return fmt.Sprintf("%v has %d handlers, %s: keep one; to swap it in a test, use fx.Replace",
		d[0].binding.Message, len(d), joinDeclarations(slices.SortedFunc(slices.Values(d), bySource), " and "))
}

// findDuplicates lets an event have many listeners, but not a handler of another kind as
// well: the bus could not tell which is meant.
func findDuplicates(handlers []*declaration) []duplicates {
	byMessage := make(map[reflect.Type]duplicates, len(handlers))
	for _, d := range handlers {
		byMessage[d.binding.Message] = append(byMessage[d.binding.Message], d)
	}
	notListener := func(d *declaration) bool { return d.binding.Kind != handler.KindEvent }
	var found []duplicates
	for _, same := range byMessage {
		if len(same) > 1 && slices.ContainsFunc(same, notListener) {
			found = append(found, same)
		}
	}
	return found
}

// cycle is a ring of handlers, each of which takes the next.
type cycle []*declaration

func (c cycle) Error() string {
	first := slices.Index(c, slices.MinFunc(c, bySource))
	return fmt.Sprintf("handlers form a cycle, %s -> %v: remove one of these dependencies, or make that call through the bus",
		joinDeclarations(slices.Concat(c[first:], c[:first]), " -> "), c[first].typ)
}

// findCycles searches depth first. If the cycles that it returns are broken, none is left.
func findCycles(handlers []*declaration) []cycle {
	byInterface := map[reflect.Type]*declaration{}
	for _, d := range handlers {
		if len(d.takes) > 0 && d.providedAs != nil && byInterface[d.providedAs] == nil {
			byInterface[d.providedAs] = d
		}
	}
	var (
		found []cycle
		path  []*declaration
		done  = map[*declaration]bool{}
		visit func(*declaration)
	)
	visit = func(d *declaration) {
		if d == nil || done[d] || len(d.takes) == 0 {
			return
		}
		if start := slices.Index(path, d); start >= 0 {
			found = append(found, slices.Clone(path[start:]))
			return
		}
		path = append(path, d)
		for _, t := range d.takes {
			visit(byInterface[t])
		}
		path = path[:len(path)-1]
		done[d] = true
	}
	for _, d := range handlers {
		visit(d)
	}
	return found
}

func bySource(a, b *declaration) int { return a.source.Compare(b.source) }

func joinDeclarations(handlers []*declaration, separator string) string {
	names := make([]string, len(handlers))
	for n, d := range handlers {
		names[n] = d.String()
	}
	return strings.Join(names, separator)
}

// rejectConflicts returns the duplicates and cycles within one call, which must be kept from dig.
// dig would stop at the first of them, with a worse message than check's.
func (r *registration) rejectConflicts() map[*declaration]bool {
	rejected := map[*declaration]bool{}
	for _, same := range findDuplicates(r.handlers) {
		for _, d := range same[1:] {
			rejected[d] = true
		}
	}
	for _, c := range findCycles(r.handlers) {
		for _, d := range c {
			rejected[d] = true
		}
	}
	for d := range rejected {
		r.rejected = append(r.rejected, d.binding.Message)
	}
	return rejected
}

// providesTwice reports whether two calls provide the same interface.
func (all registry) providesTwice() bool {
	if len(all) < 2 {
		return false
	}
	provided := map[reflect.Type]bool{}
	for _, r := range all {
		for t := range r.byInterface {
			if provided[t] {
				return true
			}
			provided[t] = true
		}
	}
	return false
}
