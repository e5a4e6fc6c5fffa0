package contributor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

// String returns the plan as text. It holds no file path and no address, so one
// program prints the same plan on every machine.
func (p *Plan) String() string {
	var blocks []string
	for _, h := range p.all() {
		blocks = append(blocks, h.String())
	}
	return strings.Join(blocks, "\n")
}

// String returns this handler's part of [Plan.String].
func (h HandlerPlan) String() string {
	var b strings.Builder
	row := func(label, text string) { fmt.Fprintf(&b, "  %-10s %s\n", label+":", text) }

	fmt.Fprintf(&b, "%s: %s\n", h.Handler.Name, signature(h.Handler))
	row("outermost", listOf(h.labels(false), " > "))
	row("nested", listOf(h.labels(true), " > "))
	if len(h.Handler.Nests) > 0 {
		row("nests", listOf(namesOf(h.Handler.Nests), ", "))
	}
	for _, note := range h.Notes {
		row("note", oneLine(note))
	}
	for _, s := range h.Skipped {
		row("skipped", fmt.Sprintf("%s (%s)", oneLine(s.Name), oneLine(s.Reason)))
	}
	return b.String()
}

// labels are the names of a chain, each with its phase and origins if it has any.
func (h HandlerPlan) labels(nestedOnly bool) []string {
	var labels []string
	for _, s := range h.Steps {
		if nestedOnly && !s.Nested {
			continue
		}
		label, notes := s.Name, s.originNames()
		if s.Phase != interceptor.PhaseAround {
			notes = slices.Insert(notes, 0, s.Phase.String())
		}
		if len(notes) > 0 {
			label += "[" + strings.Join(notes, ", ") + "]"
		}
		labels = append(labels, label)
	}
	return labels
}

func (s Step) originNames() []string {
	names := make([]string, len(s.Origins))
	for n, o := range s.Origins {
		names[n] = o.String()
	}
	return names
}

func signature(h *handler.Description) string {
	if h.Result == nil {
		return fmt.Sprintf("%v %v", h.Kind, h.Message)
	}
	return fmt.Sprintf("%v %v -> %v", h.Kind, h.Message, h.Result)
}

func namesOf(handlers []*handler.Description) []string {
	names := make([]string, len(handlers))
	for n, h := range handlers {
		names[n] = h.Name
	}
	return names
}

func listOf(names []string, separator string) string {
	if len(names) == 0 {
		return "(none)"
	}
	for n, name := range names {
		names[n] = oneLine(name)
	}
	return strings.Join(names, separator)
}

// oneLine quotes text that could otherwise forge a line of the plan.
func oneLine(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
