package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/fxweave/fxweave/handler"
)

// rivals are two or more handlers of one message.
type rivals []*declaration

func (r rivals) Error() string {
	return fmt.Sprintf("%v has %d handlers, %s: keep one; to swap it in a test, use fx.Replace",
		r[0].binding.Message, len(r), joinDeclarations(slices.SortedFunc(slices.Values(r), bySource), " and "))
}

// rivalsIn lets an event have many handlers, but not a handler of another kind as
// well: the bus could not tell which is meant.
func rivalsIn(handlers []*declaration) []rivals {
	byMessage := make(map[reflect.Type]rivals, len(handlers))
	for _, d := range handlers {
		byMessage[d.binding.Message] = append(byMessage[d.binding.Message], d)
	}
	notListener := func(d *declaration) bool { return d.binding.Kind != handler.KindEvent }
	var found []rivals
	for _, r := range byMessage {
		if len(r) > 1 && slices.ContainsFunc(r, notListener) {
			found = append(found, r)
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

// cyclesIn returns enough cycles to break them all.
func cyclesIn(handlers []*declaration) []cycle {
	offers := map[reflect.Type]*declaration{}
	for _, d := range handlers {
		if len(d.takes) > 0 && d.offered != nil && offers[d.offered] == nil {
			offers[d.offered] = d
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
			visit(offers[t])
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

// withhold returns the handlers of the batch that dig would refuse with a worse
// message than ours, and before we could report anything else.
func (b *batch) withhold() map[*declaration]bool {
	withheld := map[*declaration]bool{}
	for _, r := range rivalsIn(b.handlers) {
		for _, d := range r[1:] {
			withheld[d] = true
		}
	}
	for _, c := range cyclesIn(b.handlers) {
		for _, d := range c {
			withheld[d] = true
		}
	}
	for d := range withheld {
		b.withheld = append(b.withheld, d.binding.Message)
	}
	return withheld
}
